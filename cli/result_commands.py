"""Commands that take a results folder: status, report and export."""

import json
from pathlib import Path
from typing import Annotated

import typer

from .arguments import Results

Family = Annotated[
    str | None,
    typer.Option(
        "--model",
        metavar="NAME",
        help="classes, strengths, mixed, factors or your own; by default the report's.",
    ),
]
K = Annotated[
    int | None,
    typer.Option("--k", metavar="K", help="Its number of prototypes; by default the report's."),
]


def status(
    folder: Results,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Read every file, and fail if one is damaged.")
    ] = False,
) -> None:
    """Show how far the results have come."""
    from ..sweeps.commands.status import read_status
    from ..sweeps.commands.submit import last_words, submitted_jobs
    from .printing import print_status

    state = read_status(folder, verify=verify)
    if submitted := submitted_jobs(folder):
        # While a submitted job waits in the queue, the stored results still describe the previous
        # run. So mark the study as incomplete, and list the waiting job.
        state |= {"complete": False, "jobs": [*submitted, *state["jobs"]]}
    if as_json:
        print(json.dumps(state, indent=2))
    else:
        print_status(state)
        if not (state["alive"] or state["jobs"] or state["complete"]):
            print(last_words(folder))
        if verify and not state["damaged"]:
            print("Every file was read, and none is damaged.")
    if verify and state["damaged"]:
        raise typer.Exit(1)


def report(
    folder: Results,
    model: Family = None,
    k: K = None,
    names: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,…", help="Your names for its prototypes, in order. Needs --model."
        ),
    ] = None,
) -> None:
    """Write report.html, the figures and the tables, from a results folder or a .nc export."""
    from ..sweeps.commands.run_study import write_report
    from ..sweeps.store.open_exported_results import find_copy
    from ..sweeps.store.results_folder import STORE_NAME, Folder
    from .summary import print_summary

    results = Folder(folder)
    copy = find_copy(results)
    if copy is None:
        results.attrs()
        results.check_ours()
    elif copy.name != STORE_NAME:
        results = Folder(copy.with_name(f"{copy.stem}-report"))
    listed = [name.strip() for name in names.split(",")] if names else None
    print_summary(write_report(results, copy, model=model, k=k, names=listed), results)


def export(
    folder: Results,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A name ending in .nc or .csv.")],
    group: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Only this group or table, such as grid, memberships or profiles."
        ),
    ] = None,
    with_answers: Annotated[
        bool,
        typer.Option(
            "--with-answers", help="Include the respondents' answers, if the licence allows it."
        ),
    ] = False,
    with_memberships: Annotated[
        bool,
        typer.Option(
            "--with-memberships",
            help="Include each respondent's prototypes; --group memberships gives them alone.",
        ),
    ] = False,
    model: Family = None,
    k: K = None,
) -> None:
    """Write the results as NetCDF4 or tidy CSV."""
    from .. import sweeps
    from ..sweeps.exporting.class_memberships import GROUP, report_columns_note

    sweeps.export(
        folder,
        file,
        group=group,
        with_answers=with_answers,
        with_memberships=with_memberships,
        model=model,
        k=k,
    )
    of_all_models = (with_memberships or group == GROUP) and model is None and k is None
    if of_all_models and (note := report_columns_note(sweeps.open_results(folder))):
        print(note)
    print(f"Wrote {file}")


def synthesize(
    folder: Results,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A new .csv, .sav, .dta or .parquet file.")
    ],
    respondents: Annotated[
        int | None, typer.Option(metavar="N", help="How many; by default as many as were kept.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="A learned family; by default the best.")
    ] = None,
    k: Annotated[
        int | None, typer.Option("--k", metavar="K", help="By default the family's best k.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="Another seed gives other rows.")] = 1,
) -> None:
    """Write synthetic respondents, drawn from a learned model."""
    from .. import sweeps

    table = sweeps.synthesize(folder, file, respondents=respondents, model=model, k=k, seed=seed)
    print(*table.attrs["notes"], f"Wrote {file}", sep="\n")


def classify(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results folder, or a saved model.")
    ],
    survey: Annotated[Path, typer.Argument(metavar="NEW_SURVEY", help="Another survey file.")],
    file: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write.")],
    model: Family = None,
    k: K = None,
    missing: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="One more code or label for no answer; repeatable."),
    ] = None,
) -> None:
    """Give the respondents of another file their memberships in the learned prototypes."""
    from .. import sweeps

    table = sweeps.classify(folder, survey, file, model=model, k=k, missing=missing)
    print(*table.attrs["notes"], f"Wrote {file}", sep="\n")
