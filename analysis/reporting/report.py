"""report.html and figures/, written from the store alone."""

import base64
import gc
import io
import json
import logging
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import xarray as xr
import yaml
from markupsafe import Markup, escape

from ...culture.errors import InputError
from ...support.atomic_write import write_whole
from ...support.forking import call_all
from ...support.paths import local_path
from ..data.locate_model_scores import VIEW
from ..data.model_choice import with_choice
from ..data.number_formats import with_error
from ..data.read_results import NotStored, held, study_of
from ..figures.style import FONT_SIZE, VERMILION
from ..finding.model_tables import (
    across_table,
    convergence_table,
    model_caption,
    model_table,
    residual_table,
    topic_table,
)
from ..paper_test.summary_tables import CAPTIONS, summary_tables
from ..paper_test.verdict_text import conclusions
from ..prototypes.choose_model import check_choice
from ..prototypes.publication_tables import model_fit
from .figure_captions import GRID_MAPS, NAMES, Plate, learned_plates, plates
from .methods_paragraph import methods
from .printed_tables import printed_fit, printed_tables, write_tables
from .report_contents import Contents, read_contents
from .survey_section import count_ranges

DPI = 200
# Journals ask for TrueType fonts (font type 42). The STIX font comes with matplotlib, matches the
# typeface of journals, and is embedded four times as fast as the default font.
SAVING = {"pdf.fonttype": 42, "font.family": "STIXGeneral"}
# Leave the creation date out of PDFs, so that the same results always give identical files.
METADATA: dict[str, dict] = {"png": {}, "pdf": {"CreationDate": None}}

logger = logging.getLogger(__name__)


def write_report(
    results: xr.DataTree,
    out: str | os.PathLike[str],
    *,
    model: str | None = None,
    k: int | None = None,
    names: Sequence[str] | None = None,
) -> Path:
    """Write a self-contained report.html into `out`, figures as PNG and PDF, and tables as CSV.

    Args:
        results: What `sweeps.run` or `sweeps.open_results` gives. The study may be unfinished.
        out: The folder, which is made if need be. It gets the sub-folders `figures` and `tables`.
        model, k: The learned model to portray first, in place of the study's `report` section.
        names: Your names for its prototypes or factors, in the report's order.

    Returns:
        The path of report.html.

    >>> from culturesweep import sweeps
    >>> write_report(sweeps.open_results("out"), "to_share").name
    'report.html'
    """
    write_pages(results, out := local_path(out, InputError), model, k, names)
    return out / "report.html"


def write_pages(
    results: xr.DataTree,
    out: Path,
    model: str | None = None,
    k: int | None = None,
    names: Sequence[str] | None = None,
) -> Contents:
    """Write the report and its figures, and give what they say."""
    results = with_choice(held(results), model, k, names)
    if model is not None or k is not None or names:
        check_choice(results)
    contents, fit = read_contents(results), model_fit(results)
    folder = out / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    # Draw with matplotlib's default settings, since the user's settings may turn on LaTeX or a dark
    # theme. `rc_context` restores the user's settings afterwards.
    defaults: Any = {
        key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"
    }
    learned, of_the_test = learned_plates(contents), [] if contents.groups else plates(results)
    of_experiments = [Plate(*each) for x in contents.experiments for each in x.figures()]
    chosen, stamp = [*learned, *of_experiments, *of_the_test], bool(contents.evidence.gaps)
    with matplotlib.rc_context(defaults | SAVING):
        drawn = call_all([partial(_figure, plate, results, folder, stamp) for plate in chosen])
    figures = {plate.name: figure for plate, figure in zip(chosen, drawn, strict=True) if figure}
    for name in {*NAMES, *(plate.name for plate in of_experiments)} - {
        name for name, figure in figures.items() if "image" in figure
    }:
        for kind in METADATA:
            (folder / f"{name}.{kind}").unlink(missing_ok=True)

    maps = [name for name in GRID_MAPS if name in figures and contents.grid]
    others = [x.name for x in of_the_test if x.name in figures and x.name not in maps]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"code": _with_code, "thousands": "{:,.0f}".format}
    template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        **_texts(results, contents),
        fit=printed_fit(fit),
        table_files=write_tables(out / "tables", contents.portrayals, fit),
        printed_tables=printed_tables,
        figures=figures,
        maps_of_the_grid=maps,
        figures_of_the_test=others,
    )
    write_whole(out / "report.html", page.encode(errors="replace"))
    return contents


def _texts(results: xr.DataTree, contents: Contents) -> dict[str, Any]:
    """The values for the HTML template, except the figures."""
    evidence, sample, ranking = contents.evidence, contents.sample, contents.ranking
    tables = summary_tables(evidence)
    study = study_of(results)
    return {
        "title": results.attrs.get("title") or "A culturesweep study",
        "agents": results.attrs.get("agents"),
        "seed": results.attrs.get("seed"),
        "judgement": contents.judgement,
        "has_finding": contents.has_finding,
        "warnings": contents.warnings,
        "experiments": contents.experiments,
        "groups": contents.groups,
        "grid": contents.grid,
        "grid_remarks": contents.grid_remarks,
        "has_test": contents.has_test
        or (
            not (contents.groups or contents.grid)
            and any(key in study for key in ("grid", "fit", "dynamics"))
        ),
        "across": contents.across
        and {
            "left": contents.left_across_topics,
            "table": across_table(contents.across),
            "caption": model_caption(contents.across),
            "counts": contents.across.topics,
            "topics": topic_table(results),
            "notes": json.loads(results[VIEW].attrs.get("notes", "[]")),
        },
        "models": ranking
        and {
            "table": model_table(ranking, evidence),
            "caption": model_caption(ranking),
            "convergence": convergence_table(ranking),
            "residuals": residual_table(results),
        },
        "portrayals": contents.portrayals,
        "conclusions": conclusions(evidence),
        "tables": [(title, CAPTIONS[title], table) for title, table in tables.items()],
        "sample": sample,
        "ranges": count_ranges(results),
        "moments": {
            name.upper(): with_error(*pair, 4) for name, pair in (evidence.moments or {}).items()
        },
        "runs": json.loads(results.attrs.get("runs", "[]")),
        "study": yaml.safe_dump(
            study, allow_unicode=True, sort_keys=False, default_flow_style=None
        ),
        "methods": sample and methods(results, sample, contents.across, contents.judgement),
    }


def _with_code(text: str) -> Markup:
    """Escape text for HTML, and turn `backticks` into <code> elements."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


@contextmanager
def _collecting_once() -> Iterator[None]:
    """Pause the garbage collector, which otherwise takes a fifth of matplotlib's time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.collect(0)
            gc.enable()


@_collecting_once()
def _figure(plate: Plate, results: xr.DataTree, folder: Path, stamp: bool) -> dict[str, Any]:
    """Draw and save a figure. Returns its values for the template, or {} if its data is absent."""
    entry: dict[str, Any] = {"heading": plate.heading, "reading": plate.reading}
    images = {kind: io.BytesIO() for kind in METADATA}
    try:
        figure = plate.draw(results)
        if stamp:
            # A figure may be shared without the report, so print the warning on the figure itself.
            figure.text(0.005, 0.008, "unfinished study", color=VERMILION, fontsize=FONT_SIZE - 1)
        for kind, image in images.items():
            figure.savefig(image, format=kind, dpi=DPI, metadata=METADATA[kind])
    except NotStored:
        return {}
    except Exception as error:
        # If one figure fails, the rest of the report is still written.
        logger.warning("The figure %s could not be drawn: %r", plate.name, error)
        return entry | {"error": f"{type(error).__name__}: {error}"}
    for kind, image in images.items():
        write_whole(folder / f"{plate.name}.{kind}", image.getvalue())
    encoded = base64.b64encode(images["png"].getvalue()).decode()
    return entry | {"image": encoded, "inches": round(figure.get_figwidth(), 2)}
