"""One run of a study, from its checked inputs to its report."""

import contextlib
import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rich.console import Console

from ... import cluster as clusters
from ...cluster.cluster_file.parsing import parse_config
from ...culture.errors import InputError
from ...culture.limits import check_whole
from ...support import atomic_write
from ..errors import RunError
from ..execution.progress import Progress
from ..execution.progress_bars import Display
from ..execution.task_loop import Driver
from ..stages.learning.archive_outdated_models import start_anew
from ..stages.run_context import Run
from ..stages.settings_check import identity_of, with_stored_features
from ..stages.stage_order import all_sweeps, steps_of
from ..store.lock import Lock
from ..store.open_exported_results import refuse_copy
from ..store.reader import open_results
from ..store.results_folder import Folder
from ..store.writer import Store
from ..study.prepare_inputs import Inputs, StudySource, prepare
from ..study.yaml_files import load_yaml
from . import skip_unchanged_run
from .assign_subgroup_folders import check_fits, lay_out_groups
from .interrupts import stopping_on_sigterm, translating_errors
from .provenance import recording

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from distributed import Client

    from ...analysis.reporting.report_contents import Contents

ClusterSource = str | os.PathLike[str] | Mapping[str, Any]


class Order(NamedTuple):
    """What to compute, where to keep it, and on which cores."""

    inputs: Inputs
    folder: Folder
    config: clusters.ClusterConfig | None
    workers: int | None
    batch: int | None
    client: "Client | None"


def run(
    study: StudySource,
    *,
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    cluster: ClusterSource | None = None,
    workers: int | None = None,
    batch: int | None = None,
    survey: "pd.DataFrame | None" = None,
    quiet: bool = False,
    report: bool = True,
) -> "xr.DataTree":
    """Compute what `out` lacks of a study, write the report, and open the results.

    Args:
        study: A study file, or a mapping with the same keys.
        out: The results folder; by default the study's name followed by "-results".
        client: Your own Dask client, which is left open.
        cluster: A cluster file, or a mapping with the same keys.
        workers: How many local cores to use; by default all.
        batch: Cells per task; by default as many as take two seconds.
        survey: A table that stands in for the study's survey file.
        quiet: Show no progress.
        report: Write report.html and the figures, which takes some seconds.

    Returns:
        The results, as `open_results` gives them.

    Raises:
        InputError: For a mistake in the input, before anything is started or written.
        RunError: If cells fail or the cluster does. All that was finished is stored.

    >>> results = run("study.yaml", out="out", quiet=True)
    >>> sorted(results["dynamics"])
    ['fitted', 'survey']
    """
    order = check_order(prepare(study, survey), out, cluster, workers, batch, client)
    known = cluster is None and skip_unchanged_run.recall(order.inputs, order.folder) is not None
    if not known and execute(order, Console(stderr=True, quiet=quiet), report=report):
        skip_unchanged_run.remember(order.inputs, order.folder, "")
    return open_results(order.folder.path)


def load_cluster(source: ClusterSource) -> clusters.ClusterConfig:
    if isinstance(source, Mapping):
        data, base, origin = dict(source), Path.cwd(), "cluster"
    else:
        path = Path(source).expanduser()
        data, base, origin = load_yaml(path), path.parent, str(path)
    # Dask's configuration files write booleans as yes and no. Our YAML loader keeps those words as
    # text, since in a study file they may be survey answers, so convert them here.
    truths = {"yes": True, "on": True, "no": False, "off": False}
    data = {key: truths.get(str(value).lower(), value) for key, value in data.items()}
    try:
        return parse_config(data, base=base)
    except clusters.ConfigError as error:
        raise InputError(f"{origin}: {error}") from None


def check_order(
    inputs: Inputs,
    out: str | os.PathLike[str] | None,
    cluster: ClusterSource | None,
    workers: int | None = None,
    batch: int | None = None,
    client: "Client | None" = None,
) -> Order:
    """Check that the options agree, and that the study matches what is stored. Writes nothing."""
    folder = Folder(f"{inputs.name}-results" if out is None else out)
    config = None if cluster is None else load_cluster(cluster)
    given = {"workers": workers, "cluster": config, "client": client}
    if len(both := [name for name, value in given.items() if value is not None]) > 1:
        raise InputError(f"Give {both[0]} or {both[1]}, not both: each says where to compute.")
    for name, value, most in ("workers", workers, 4096), ("batch", batch, 10**9):
        if value is not None:
            check_whole(name, value, 1, most)
    refuse_copy(folder)
    folder.check_ours()
    inputs = with_stored_features(inputs, folder)
    if inputs.has_groups:
        lay_out_groups(inputs, folder)
    else:
        check_fits(inputs, folder)
    return Order(inputs, folder, config, workers, batch, client)


def execute(order: Order, console: Console, *, report: bool = True) -> "Contents | None":
    """Run the study, and return what its report says, if one is wanted."""
    inputs, folder, config, workers, batch, client = order
    display = Display(console)
    with translating_errors(folder), stopping_on_sigterm(), contextlib.ExitStack() as held:
        if config:
            clusters.preflight(config)
        store = Store(folder, held.enter_context(Lock(folder.work)))
        held.callback(store.seal)
        # Check the stored results against the study again now that we hold the folder's lock,
        # because another run may have changed them since the first check.
        groups = lay_out_groups(inputs, folder) if inputs.has_groups else None
        inputs = groups.pooled if groups else inputs
        if groups and groups.pooled_changed:
            aside = start_anew(store, inputs)
            display.say(f"The groups have changed. The pooled results so far are kept as {aside}*.")
        identity, fresh = identity_of(inputs, folder), not folder.store.exists()
        atomic_write.remove(folder.live)
        folder.logs.mkdir(exist_ok=True)
        progress = Progress(inputs.title, display.show, folder.live)
        _tell_of_survey(inputs, display)
        place = config.describe() if config else "the user's client" if client else "local"

        with (
            recording(store, inputs, identity, place, progress) as record,
            contextlib.ExitStack() as running,
        ):

            def connect() -> clusters.Pool:
                options: dict[str, Any] = {"workers": workers, "client": client, "say": display.say}
                # Choose the module that workers import at start-up. The compiled simulation code
                # takes a second to import, and a study that only runs a user's function does not
                # need it.
                module = "simulation_tasks" if inputs.ranges else "experiments"
                preload = f"culturesweep.tasks.{module}"
                pool = running.enter_context(
                    clusters.connect(config, logs=folder.logs, preload=preload, **options)
                )
                running.enter_context(progress.announcing_end(pool))
                record["cluster"] = pool.describe()
                if report and not client:
                    driver.meanwhile = _import_report
                if pool.dashboard:
                    display.say(f"Dashboard: {pool.dashboard}")
                return pool

            running.callback(display.close)
            driver = Driver(connect, progress, batch=batch, confirm=store.lock.confirm)
            if fresh and all_sweeps(inputs):
                # Reading this property starts the workers, so that they start up while the empty
                # result arrays are being created on disk.
                driver.pool  # noqa: B018
            whole = Run(inputs, folder, identity, store, driver, display.say)
            if groups:
                from .run_subgroups import run_groups

                run_groups(groups, whole, place)
            else:
                driver.run_studies({"": steps_of(whole)})
        contents = write_report(folder) if report else None
    if progress.failed:
        first = progress.failures[0].summary()
        raise RunError(
            f"{progress.failed:,} cells failed; all others are stored. The first, in "
            f"`{first['stage']}` at {first['cell']}:\n  {first['error']}\n"
            f"Details are in {folder.failures}. Run the study again to retry them."
        )
    return contents


def _import_report() -> None:
    importlib.import_module("culturesweep.analysis.reporting.report")
    # Otherwise each of the processes that draw the figures would import this for itself.
    importlib.import_module("matplotlib.backends.backend_pdf")


def write_report(folder: Folder, source: Path | None = None, **choice: Any) -> "Contents":
    """Write the report into the folder, from its own store or else from `source`."""
    import dask

    from ...analysis.reporting import report

    # Read the results in this process, because a user's Dask workers may not have access to them.
    with dask.config.set(scheduler="synchronous"):
        return report.write_pages(open_results(source or folder.path), folder.path, **choice)


def _tell_of_survey(inputs: Inputs, display: Display) -> None:
    if survey := inputs.survey:
        display.say(
            f"{survey.source}: {len(survey.traits):,} respondents, {len(survey.ranges):,} features."
        )
        for line in [*survey.notes, *(f"Warning: {warning}" for warning in survey.warnings)]:
            display.say(f"  {line}")
