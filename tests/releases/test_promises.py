"""A program written against a release keeps working. The pinned files are never rewritten."""

import json
from pathlib import Path

import pytest

from tests.releases import promises

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def pinned(request):
    return json.loads(request.param.read_text())


def test_every_call_still_binds_with_its_defaults(pinned):
    now = promises.signatures()
    for name, old in pinned["signatures"].items():
        by_place = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(by_place)] == by_place, name
        assert all(each in now[name] for each in old), name
        added = [each for each in now[name] if each not in old]
        assert all(default is not None for _, _, default in added), name


def test_every_command_keeps_its_flags_and_arguments(pinned):
    now = promises.commands()
    for name, old in pinned["commands"].items():
        assert set(old) <= set(now[name]), name
        assert all(each.startswith("-") for each in set(now[name]) - set(old)), name


def test_every_study_key_keeps_its_default(pinned):
    now = promises.study_keys()
    assert {key: now[key] for key in pinned["study_keys"]} == pinned["study_keys"]


@pytest.mark.parametrize("part", ["numbers", "simulated_numbers", "learned_numbers"])
def test_seeds_keep_their_numbers(part):
    now = getattr(promises, part)()
    pinned = {path.stem: json.loads(path.read_text()).get(part) for path in RELEASES}
    assert any(pinned.values())
    for release, then in pinned.items():
        assert then in (None, now), release
