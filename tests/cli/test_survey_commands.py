"""inspect and init."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from culturesweep import culture, surveys, sweeps
from culturesweep.cli.app import app
from culturesweep.culture.errors import InputError
from culturesweep.sweeps.study.prepare_inputs import prepare


def call(line, *more):
    result = CliRunner().invoke(app, [*shlex.split(line), *map(str, more)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(autouse=True)
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(3)
    answers = rng.integers(1, 4, (200, 1)) + rng.integers(0, 2, (200, 6))
    frame = pd.DataFrame(answers, columns=[f"Q{i}" for i in range(1, 7)])
    frame.loc[:9, "Q2"] = -1
    frame.insert(0, "id", range(200))
    frame["land"] = ["NO", "SE"] * 100
    frame["rare"] = [1, 2] * 10 + [None] * 180
    frame.to_csv("survey.csv", index=False)
    return frame


def test_inspect_tells_what_would_be_used_and_why_not():
    text = " ".join(call("inspect survey.csv").split())
    assert "id 200: 0 | 1 | 2 | … 0 no: identifier" in text
    assert "Q2 5: -1 | 1 | 2 | 3 | 4 0 yes" in text
    assert "rare 2: 1 | 2 90.0% no: too many gaps" in text
    assert "200 of 200 respondents kept. F = 6 features: 5 of range 4, 1 of range 5." in text
    assert "no: demographic: place" in text
    assert "Q3 4: 1 | 2 | 3 | 4 0 yes 1 to 4" in text
    for words in ("shuffled", "random", "nominal", "weights are not used", "Warning: -1 looks"):
        assert words in text


@pytest.mark.parametrize("questions", [11, 12])
def test_inspect_says_beforehand_that_too_few_topics_decide_nothing(questions):
    answers = np.random.default_rng(1).integers(1, 5, (100, questions))
    pd.DataFrame(answers).add_prefix("Q").to_csv("few.csv", index=False)
    assert ("will be `undecided`" in call("inspect few.csv --batteries none")) == (questions < 12)


def test_inspect_gives_the_distances_of_the_survey_and_of_its_null_states():
    found = json.loads(call("inspect survey.csv --columns Q* --missing=-1,9 --json"))
    survey = surveys.read("survey.csv", columns="Q*", missing=-1)
    assert (found["respondents"], found["dropped"], found["ranges"]) == (190, 10, {"4": 6})
    states = {
        "survey": [survey.traits] * 2,
        "shuffled": [culture.shuffle_state(survey.traits, seed=i) for i in range(300)],
        "random": [culture.random_state(survey.ranges, agents=190, seed=i) for i in range(300)],
    }
    for name, group in states.items():
        mean = np.mean([culture.distance_moments(state) for state in group], axis=0)
        assert list(found["distances"][name].values()) == pytest.approx(mean, abs=5e-4)


def test_inspect_shows_a_survey_that_is_not_usable():
    assert "Not usable as it is: survey.csv gives 1 feature" in call(
        "inspect survey.csv --columns Q1"
    )


def test_gaps_weights_and_scales_as_flags(frame):
    frame.assign(w=[1, 3] * 100, Q6=frame.Q6.map(dict(enumerate("abcd", 1)))).to_csv(
        "survey.csv", index=False
    )
    flags = "--columns Q* --missing=-1 --gaps keep --most-gaps 0.5 --weight w"
    flags += " --ordinal Q1,Q2 --ordinal Q6=d,c,b,a,z"
    found = json.loads(call(f"inspect survey.csv {flags} --json"))
    assert (found["respondents"], found["gaps"], found["effective_size"]) == (200, 10, 160)
    assert [x["ordinal"] for x in found["columns"]] == [True, True, False, False, False, True]
    call(f"init survey.csv {flags}")
    inputs = prepare("study.yaml")
    assert (inputs.study.survey.most_gaps, inputs.survey.answers[5]) == (0.5, [*"dcbaz"])
    assert inputs.survey.weights.sum() == 400


def test_a_long_list_of_columns_has_a_line_for_each():
    pd.DataFrame(np.eye(12, 501, dtype=int)).add_prefix("v").to_csv("wide.csv", index=False)
    assert "\nv500\t1: 0\t0\tno: constant\n" in call("inspect wide.csv")


def test_a_slow_reading_shows_its_progress(monkeypatch):
    monkeypatch.setattr("culturesweep.cli.survey_display._SECONDS_BETWEEN_LINES", -1)
    assert "Finding the questions: 100%" in call("init survey.csv")
    assert json.loads(call("inspect survey.csv --json"))["rows"] == 200


def test_a_flag_of_the_wrong_form_is_a_mistake():
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        call("inspect survey.csv --where NO")


def test_init_writes_what_inspect_showed(tmp_path):
    flags = "--where land=NO --missing Q2=-1 --exclude Q5,Q6 --ranges Q1=6 --separator , --header 1"
    found = json.loads(call(f"inspect survey.csv {flags} --json"))
    call(f"init survey.csv {flags} --out studies/a.yaml")
    inputs = prepare("studies/a.yaml")
    assert inputs.survey.features == [x["name"] for x in found["columns"] if x["used"]]
    assert (inputs.survey.traits.shape, inputs.ranges) == ((95, 4), (6, 4, 4, 4))
    assert inputs.study.agents == 50
    text = (tmp_path / "studies/a.yaml").read_text()
    assert text.startswith("# yaml-language-server: $schema=study.schema.json\n")
    assert all(words in text for words in ('"../survey.csv"', "nominal", "weights are not used"))
    assert "properties" in json.loads((tmp_path / "studies/study.schema.json").read_text())


def test_init_suggests_missing_codes_and_does_not_guess(tmp_path):
    assert "Warning: -1 looks" in call("init survey.csv")
    assert prepare("study.yaml").survey.dropped == 0
    path = tmp_path / "study.yaml"
    path.write_text(path.read_text().replace("# missing:", "missing:"))
    assert prepare("study.yaml").survey.dropped == 10


def test_init_overwrites_nothing(tmp_path):
    for name in ("study.yaml", "study.schema.json"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=r"exists already.*--out"):
        call("init survey.csv")
    call("init survey.csv --out other.yaml")
    assert {(tmp_path / x).read_text() for x in ("study.yaml", "study.schema.json")} == {"mine"}


def test_init_writes_nothing_for_a_survey_that_is_not_usable(tmp_path):
    with pytest.raises(InputError, match="at least 2"):
        call("init survey.csv --columns Q1")
    assert [path.name for path in tmp_path.iterdir()] == ["survey.csv"]


def test_users_text_stays_text(frame):
    names = ["[/bold] :smile:", "No", '1e3 "x": #y', "a\nseed: 2", "\x1b]0;t\x07*", "{x}\u2028\\"]
    frame = frame.filter(like="Q").set_axis(names, axis=1).replace({1: "[red]\x9b2J\u202e"})
    frame.to_csv(path := "it's: #1\n{a}.csv", index=False)
    text = call("inspect", path) + call("init", path)
    assert "[/bold] :smile:" in text
    assert "[red]2J" in text
    assert not set(text) & set("\x1b\x07\x9b\u202e")
    inputs = prepare("study.yaml")
    assert inputs.survey.features == [*names[:3], "a seed: 2", "]0;t*", "{x} \\"]
    assert inputs.study.seed == 1


@pytest.mark.slow
def test_init_then_run(frame, tmp_path):
    frame[:40].drop(columns="rare").to_csv("survey.csv", index=False)
    call("init survey.csv")
    path = tmp_path / "study.yaml"  # with fewer models and states, for speed
    text = path.read_text().replace("[1, 2, 3, 4, 5, 6, 7, 8]", "[1]")
    path.write_text(text.replace("states: 16", "states: 2"))
    results = sweeps.run("study.yaml", out="out", workers=1)
    assert results["survey"]["name"].values.tolist() == [f"Q{i}" for i in range(1, 7)]
    for source in ("survey", "learned"):
        assert np.isfinite(results[f"dynamics/{source}"]["ltcd"].values).any()


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("nonvoters/nonvoters_data.csv", (5836, 88)),
        ("surveymonkey/religion-survey-results.csv", (1023, 12)),
    ],
)
def test_init_gives_a_valid_study_of_a_real_survey(survey_data, name, shape):
    call("init", survey_data / name)
    assert prepare("study.yaml").survey.traits.shape == shape


def test_the_flags_for_people_groups_batteries_and_a_codebook(frame, tmp_path):
    frame.assign(id=np.arange(200) // 2, age=np.arange(200) % 60 + 18).to_csv(
        "survey.csv", index=False
    )
    (tmp_path / "words.csv").write_text("name,wording,code,label\nQ2,Buses?,-1,Refused\n")
    call(
        "init survey.csv --out sub/s.yaml --cluster id --by land --covariates age "
        "--codebook words.csv --batteries 'first=Q1,Q2'"
    )
    survey = prepare("sub/s.yaml").survey
    assert (survey.clusters.max(), survey.by, list(survey.covariates)) == (
        99,
        ["land"],
        ["land", "age"],
    )
    assert (survey.questions[1], survey.answers[1][0]) == ("Buses?", "Refused")
    assert survey.batteries["first"] == ["Q1", "Q2"]
    call("init survey.csv --cluster none --batteries none")
    options = prepare("study.yaml").study.survey
    assert (options.cluster, options.batteries) == ([], {})
