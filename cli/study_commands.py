"""Commands that take a study: run and plan."""

import contextlib
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support import forking
from ..sweeps.errors import Terminated
from .arguments import Cluster, Out, Study, Workers

if TYPE_CHECKING:
    from ..sweeps.study.prepare_inputs import Inputs

Batch = Annotated[
    int | None,
    typer.Option(metavar="N", help="Cells per task; by default as many as take two seconds."),
]


def run(
    study: Study,
    out: Out = None,
    cluster: Cluster = None,
    workers: Workers = None,
    batch: Batch = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Leave out the report.")] = False,
) -> None:
    """Compute a study, or what its folder still lacks."""
    from ..sweeps.study.prepare_inputs import prepare

    run_and_summarize(prepare(study), out, cluster, workers, batch, not no_report)


def plan(study: Study, out: Out = None, cluster: Cluster = None, workers: Workers = None) -> None:
    """Say what a run would cost, and write nothing."""
    from ..sweeps.study.prepare_inputs import prepare

    inputs = prepare(study)

    from dask.system import CPU_COUNT

    from ..cluster import job_script
    from ..sweeps.commands import run_study
    from ..sweeps.commands.assign_subgroup_folders import lay_out_groups, plan_groups
    from ..sweeps.stages.stage_order import plan_stages
    from .printing import print_plan

    inputs, folder, config, *_ = run_study.check_order(inputs, out, cluster, workers)
    with run_study.translating_errors(folder):
        script = job_script(config) if config else None
    threads = (config.threads if config else workers) or CPU_COUNT
    place = config.describe() if config else "this machine"
    if inputs.has_groups:
        layout = lay_out_groups(inputs, folder)
        print(f"{len(layout.folders):,} groups, whose cells are added up below.")
        for group in (group for group in layout.groups if group.reason):
            print(f"Left out: {group.name}. {group.reason}")
        print_plan(plan_groups(layout, folder), threads, place)
    else:
        print_plan(plan_stages(inputs, folder), threads, place)
    if script:
        print(f"\nThe job script:\n\n{script}")


def run_and_summarize(
    inputs: "Inputs",
    out: Path | None,
    cluster: Path | None,
    workers: int | None,
    batch: int | None,
    report: bool = True,
) -> Path:
    """Run the study, print its closing summary, and return its results folder."""
    from ..sweeps.commands import skip_unchanged_run
    from ..sweeps.store.results_folder import Folder

    forking.most_processes = min(forking.most_processes, workers or forking.most_processes)
    folder = Folder(f"{inputs.name}-results" if out is None else out)
    # A study that is already complete can return early, without a normal run. Allow that only if
    # the options are surely valid, since it is the normal run that reports invalid ones.
    usual = cluster is None and batch is None and (workers is None or 1 <= workers <= 4096)
    if (
        usual
        and report
        and (summary := skip_unchanged_run.recall(inputs, folder, with_summary=True))
    ):
        print(f"Nothing to compute: the results and the report are up to date.\n{summary}", end="")
        return folder.path

    from rich.console import Console

    from ..sweeps.commands import run_study

    order = run_study.check_order(inputs, out, cluster, workers, batch)
    try:
        contents = run_study.execute(order, Console(), report=report)
    except (KeyboardInterrupt, Terminated) as stop:
        print(
            f"\nStopped. Finished work is saved in {folder.path}; give the same command to go on.",
            file=sys.stderr,
        )
        raise typer.Exit(130 if isinstance(stop, KeyboardInterrupt) else 143) from None
    if contents:
        from .summary import print_summary

        print_summary(contents, folder)
        with contextlib.redirect_stdout(io.StringIO()) as plain:
            print_summary(contents, folder)
        skip_unchanged_run.remember(inputs, folder, plain.getvalue())
    else:
        print(f"Results: {folder.store}")
    return folder.path
