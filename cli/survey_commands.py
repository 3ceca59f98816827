"""The commands that look at a survey file: inspect and init."""

import csv
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..surveys.options import SurveyOptions


def _flag(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar)


Many = list[str] | None
File = Annotated[
    str, typer.Argument(metavar="SURVEY", help="A CSV, Excel, SPSS, Stata, SAS or Parquet file.")
]
Columns = Annotated[Many, _flag("Names or patterns of the columns to use.", "A,B*")]
Exclude = Annotated[Many, _flag("Names or patterns of columns to leave out.", "A,B*")]
Where = Annotated[Many, _flag("Keep only the rows with these values.", "COLUMN=X,Y")]
Missing = Annotated[
    Many, _flag("Codes or labels that mean no answer; for some columns, 'Q2_*=8,9'.", "-1,9")
]
Gaps = Annotated[
    str | None, _flag("Drop incomplete respondents, or count a gap as an answer.", "drop|answer")
]
Ranges = Annotated[Many, _flag("The number of possible answers.", "COLUMN=N")]
Sheet = Annotated[str | None, _flag("The workbook's sheet.", "NAME")]
Header = Annotated[str | None, _flag("The header's row or rows; 0 for none.", "1,2")]
Separator = Annotated[str | None, _flag("The character between cells, or 'tab'.", "CHAR")]
Decimal = Annotated[str | None, _flag("The decimal mark.", "CHAR")]
Encoding = Annotated[str | None, _flag("The encoding, such as cp1251.", "NAME")]
Ragged = Annotated[str | None, _flag("What to do with uneven rows.", "error|skip|pad")]
Catalog = Annotated[str | None, _flag("The .sas7bcat file with SAS's labels.", "FILE")]


def inspect(
    context: typer.Context,
    survey: File,
    columns: Columns = None,
    exclude: Exclude = None,
    where: Where = None,
    missing: Missing = None,
    gaps: Gaps = None,
    ranges: Ranges = None,
    sheet: Sheet = None,
    header: Header = None,
    separator: Separator = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    ragged: Ragged = None,
    catalog: Catalog = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
) -> None:
    """Show a survey file's columns, and what a study would make of them."""
    from ..surveys.inspection import inspect_survey
    from .survey_display import reading, show_inspection

    with reading():
        inspection = inspect_survey(_options(context.params))
    if as_json:
        typer.echo(json.dumps(inspection, indent=2))
    else:
        show_inspection(inspection)


def init(
    context: typer.Context,
    survey: File,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The study file to write.")] = Path(
        "study.yaml"
    ),
    columns: Columns = None,
    exclude: Exclude = None,
    where: Where = None,
    missing: Missing = None,
    gaps: Gaps = None,
    ranges: Ranges = None,
    sheet: Sheet = None,
    header: Header = None,
    separator: Separator = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    ragged: Ragged = None,
    catalog: Catalog = None,
) -> None:
    """Write a commented study file for a survey, ready to run."""
    from .first_study import write_study
    from .survey_display import reading, show_written

    with reading():
        inspection = write_study(_options(context.params), out)
    show_written(inspection, out)


def _options(flags: dict[str, Any]) -> "SurveyOptions":
    from ..surveys.options import SurveyOptions, check_options

    given = {name: flags[name] for name in SurveyOptions.model_fields if flags.get(name)}
    for name in given.keys() & {"columns", "exclude"}:
        given[name] = [item for text in given[name] for item in _items(text)]
    if "header" in given:
        given["header"] = _items(given["header"])
    if "where" in given:
        given["where"] = _by_column(given["where"], "where")
    if "ranges" in given:
        sizes = _by_column([item for text in given["ranges"] for item in _items(text)], "ranges")
        given["ranges"] = {name: values[-1] if values else None for name, values in sizes.items()}
    if "missing" in given:
        missing = _by_column([x if "=" in x else f"*={x}" for x in given["missing"]], "missing")
        given["missing"] = missing["*"] if list(missing) == ["*"] else missing
    return check_options({**given, "path": flags["survey"]})


def _items(text: str) -> list[str]:
    """A list with commas. An item that holds a comma stands in double quotes."""
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))
    return [item.strip() for item in items if item.strip()]


def _by_column(texts: list[str], option: str) -> dict[str, list[int | str]]:
    from ..culture.errors import InputError

    values: dict[str, list[int | str]] = {}
    for text in texts:
        name, equals, rest = text.partition("=")
        if not equals:
            raise InputError(f"--{option} takes COLUMN=VALUE, not {text!r}.")
        values.setdefault(name.strip(), []).extend(
            int(item) if item.removeprefix("-").isdecimal() and len(item) < 20 else item
            for item in _items(rest)
        )
    return values
