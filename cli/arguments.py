"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Study = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Results = Annotated[Path, typer.Argument(metavar="DIR", help="The results folder.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The results folder; study-results for study.yaml."),
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A cluster file; without it, this machine.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many local cores to use; by default all.")
]
