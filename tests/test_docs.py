"""The examples in the docs and in the docstrings run as they stand."""

import doctest
import importlib
import re
import shutil
from pathlib import Path
from unittest import mock

import pytest
import yaml

from culturesweep import sweeps
from culturesweep.analysis.reporting import figure_captions, report
from culturesweep.sweeps.study.study_keys import Study
from tests.studies import SURVEY_STUDY, write_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MODULES = [
    ".".join(["culturesweep", *path.relative_to(ROOT).with_suffix("").parts])
    for marker in sorted(ROOT.glob("*/py.typed"))
    for path in sorted(marker.parent.rglob("*.py"))
    if ">>>" in path.read_text()
]

pytestmark = pytest.mark.xdist_group("docs")


def blocks_of(page, language):
    pattern = rf"(<!-- not run -->\n+)?```{language}\n(.*?)```"
    return [code for exempt, code in re.findall(pattern, page.read_text(), re.DOTALL) if not exempt]


@pytest.fixture(scope="module", autouse=True)
def short_reports():
    """Many examples end in a report, whose other figures have tests of their own."""
    with mock.patch.multiple(
        report, plates=lambda _: [figure_captions.MAIN], learned_plates=lambda _: []
    ):
        yield


@pytest.fixture(scope="module")
def example(tmp_path_factory, threaded_client):
    folder = tmp_path_factory.mktemp("example")
    state = {"agents": 25, "features": 3, "traits": [5, 10]}
    experiments = {"domains": {"state": state, "network": "torus", "dynamics": {}, "repeats": 2}}
    more = {"learn": {"k": [1, 2], "starts": 1}, "experiments": experiments}
    study = write_study(folder, SURVEY_STUDY | more)
    sweeps.run(study, out=folder / "out", client=threaded_client, quiet=True)
    return folder


@pytest.fixture
def in_example(example, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example, tmp_path / "example"))
    monkeypatch.setenv("MPLBACKEND", "Agg")


# test_tutorials.py runs the tutorials.
EXAMPLES = [p for p in PAGES if blocks_of(p, "python") and not p.name.startswith("tutorial")]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_python_examples(page, in_example):
    names = {}
    for code in blocks_of(page, "python"):
        exec(compile(code, page.name, "exec"), names)


def test_the_manual_selects_a_rung_whose_omega_was_rounded(in_example):
    names = {}
    exec("".join(blocks_of(ROOT / "docs/reference/results.md", "python")[:2]), names)
    assert float(names["rung"].omega) == round(5 / 12, 6) != 5 / 12


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name, in_example):
    failed, attempted = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert attempted
    assert not failed


def test_whole_studies_in_the_docs_are_valid():
    examples = [yaml.safe_load(code) for page in PAGES for code in blocks_of(page, "yaml")]
    studies = [each for each in examples if "agents" in each or "experiments" in each]
    assert studies
    for study in studies:
        Study.model_validate(study)


def test_parts_of_studies_in_the_docs_are_valid():
    examples = [yaml.safe_load(code) for page in PAGES for code in blocks_of(page, "yaml")]
    parts = [each for each in examples if {"survey", "learn", "grid"} & set(each)]
    assert parts
    for part in parts:
        Study.model_validate(part if "space" in part else {"survey": "survey.csv"} | part)


def test_the_pages_that_the_code_names_exist():
    folders = [ROOT / "benchmarks", *(marker.parent for marker in ROOT.glob("*/py.typed"))]
    files = [path for x in folders for path in [*x.rglob("*.py"), *x.rglob("*.yaml")]]
    named = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named
    assert not [page for page in named if not (ROOT / page).exists()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
