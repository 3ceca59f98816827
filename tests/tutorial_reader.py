"""Follows a tutorial as its reader would, one block of code after another."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

DOCS = Path(__file__).parents[1] / "docs"


def scaled(text, changes):
    """The text with smaller numbers. A change that no longer fits the text is an error."""
    for old, new in changes.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def blocks_of(page, changes=None):
    """The language and the code of every block, in the page's order."""
    text = scaled((DOCS / page).read_text(encoding="utf-8"), changes or {})
    return re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def follow(blocks, folder, programs=Path(sys.executable).parent):
    """Run each block in `folder`, and yield its code and what it printed.

    A YAML block is saved as the file that its first line names. `programs` is the folder that holds
    `python` and `culturesweep`.
    """
    folder.mkdir(exist_ok=True)
    environment = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}", "MPLBACKEND": "Agg"}
    for language, code in blocks:
        if language == "yaml":
            (folder / re.match(r"# (\S+\.yaml)\n", code)[1]).write_text(code, encoding="utf-8")
            yield code, ""
            continue
        program = {"sh": ["bash", "-ec"], "python": ["python", "-c"]}[language]
        ended = subprocess.run(
            [*program, code], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert ended.returncode == 0, f"{code}\n{ended.stdout}\n{ended.stderr}"
        yield code, ended.stdout


def dashboard_of(results):
    """The dashboard's address, once the submitted driver has written it into its log."""
    log = results / "logs/driver.log"
    found = log.exists() and re.search(r"http://127\.0\.0\.1:\d+/study", log.read_text())
    return found[0] if found else None


def fetch(address):
    with build_opener(ProxyHandler({})).open(address, timeout=60) as answer:
        return answer.read().decode()


def progress_at(address):
    """The numbers that the dashboard draws."""
    return json.loads(fetch(f"{address}.json"))
