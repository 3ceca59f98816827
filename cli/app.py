"""The command line. Commands import what they need when they run, so that help is instant."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from ..culture.errors import InputError
from ..support import forking
from ..sweeps.errors import OutOfTime, RunError
from . import cluster_commands, demo_command, result_commands, study_commands, survey_commands

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo_command.demo,
    survey_commands.inspect,
    survey_commands.init,
    study_commands.plan,
    study_commands.run,
    cluster_commands.submit,
    result_commands.status,
    cluster_commands.cancel,
    result_commands.report,
    result_commands.export,
    result_commands.classify,
    result_commands.synthesize,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"culturesweep {version('culturesweep')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the structure of a survey's opinions, or sweep a model of cultural dynamics.

    Start with `demo`. For your own survey: `inspect`, `init`, then `run`.

    For a sweep: write a study file, `plan`, then `run` or `submit`.
    """


def main() -> None:
    # Our matrices are too small to gain from threads, and OpenBLAS is slow to start a thread for
    # each of the many cores of a cluster's login node.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Run the garbage collector less often: scanning the imported libraries cost over a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Allow the report's figures to be drawn in parallel, in up to four forked processes.
    forking.most_processes = 4
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A batch job's text encoding may lack letters such as α. Print ? for them instead of
        # crashing.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="culturesweep")
    except InputError as error:
        _leave(error, 2)
    except OutOfTime as error:
        # Reaching the batch job's time limit is not a failure. If the study was started with the
        # `submit` command, a new job continues it.
        print(error, file=sys.stderr)
        sys.exit(OutOfTime.EXIT_STATUS)
    except (RunError, OSError) as error:
        _leave(error, 1)


def _leave(error: Exception, status: int) -> NoReturn:
    print(f"Error: {error}", file=sys.stderr)
    sys.exit(status)
