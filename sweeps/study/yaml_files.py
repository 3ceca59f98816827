"""Study and cluster files, read as people type and save them."""

import logging
import re
from pathlib import Path
from typing import Any

import yaml

from ...culture.errors import InputError
from .read_bytes import encoding_of, read_at_most

MAX_BYTES = 2**20
MAX_VALUES = 200_000
MAX_DEPTH = 20

# YAML 1.1 reads `No` as false, `010` as 8, `12:00:00` as 43200 and `1.10` as 1.1, though any of
# them may be a survey answer or a column's name. With these stricter patterns, a value becomes a
# number only if printing that number gives back what was typed. Other values stay text, and are
# converted later if the setting needs a number.
_PLAIN_VALUES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"0|-?[1-9][0-9]{0,30}",
    "float": r"-?(0|[1-9][0-9]*)\.(0|[0-9]*[1-9])",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [
            (f"tag:yaml.org,2002:{tag}", re.compile(f"(?:{pattern})$"))
            for tag, pattern in _PLAIN_VALUES.items()
        ]
    }


def load_yaml(path: Path) -> dict[Any, Any]:
    """The keys and values in a file, or an InputError that names the line at fault."""
    text = _read_text(path)
    try:
        _check_depth(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise InputError("It must hold lines of the form `key: value`, and has none.")
        _check_nodes(root)
        return loader.construct_document(root)
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {_explain(error, text)}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_text(path: Path) -> str:
    too_large = (
        "is over 1 MB, too large for a study or cluster file. Is it the right file? "
        "A long list of values can be written {start: 0.1, stop: 0.9, num: 81}."
    )
    data = read_at_most(path, MAX_BYTES, too_large)
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        text = _decode_legacy(path, data)
    # Normalize line endings, replace the no-break spaces found in text pasted from web pages, and
    # drop the Ctrl-Z character with which old editors end a file.
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").rstrip("\x1a")
    return re.sub(r"(?m)[ \t]+$", "", text)


def _decode_legacy(path: Path, data: bytes) -> str:
    """Decode a file that is not UTF-8 as Windows-1252, unless that looks wrong."""
    text = data.decode("cp1252", errors="replace")
    lines = [re.sub(r"(^|\s)#.*", "", line) for line in re.split(r"\r\n?|\n", text)]
    doubtful = [(number, line) for number, line in enumerate(lines, 1) if not line.isascii()]
    for number, line in doubtful:
        # Refuse text that is unlikely to be Windows-1252. Three non-ASCII characters in a row
        # suggest another alphabet, and "Ã" before another such character suggests garbled UTF-8.
        if re.search(r"[^\x00-\x7f]{3}|Ã[^\x00-\x7f]|\ufffd", line):
            raise InputError(f"{path}: line {number} is not UTF-8. Save the file as UTF-8.")
    if doubtful:
        logging.getLogger(__name__).warning(
            "%s is not UTF-8, and is read as Windows-1252. Save it as UTF-8 if line %d is not: %s",
            path,
            *doubtful[0],
        )
    return text


def _check_depth(text: str) -> None:
    """Refuse deep nesting before PyYAML builds the tree, where it would overflow the stack."""
    depth = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"It is nested more than {MAX_DEPTH} levels deep. Flatten it.")


def _check_nodes(root: yaml.Node) -> None:
    """Refuse repeated keys, and aliases that would swell without bound."""
    waiting = [root]
    count = 0
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.ScalarNode):
            continue
        count += len(node.value)
        if count > MAX_VALUES:
            raise InputError(
                f"It expands to more than {MAX_VALUES:,} values. Remove the nested aliases "
                "(`*name`), or write long lists as {start: 0.1, stop: 0.9, num: 81}."
            )
        if isinstance(node, yaml.SequenceNode):
            waiting += node.value
            continue
        lines: dict[str, int] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a single word or number.")
            if key.value in lines:
                raise InputError(
                    f"line {line}: `{key.value}` was already given on line {lines[key.value]}. "
                    "Keep one of the two."
                )
            lines[key.value] = line
            waiting.append(value)


def _explain(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return "It is not a text file. Save it as plain text (UTF-8)."
    number = error.problem_mark.line
    line = [*text.split("\n"), ""][number]
    if "\t" in line:
        return f"line {number + 1} has a tab, which YAML forbids. Use spaces."
    if "alias" in f"{error.context} {error.problem}":
        cure = 'Put a pattern that starts with * in quotes, as in "*_a".'
    elif "escape" in f"{error.problem}":
        cure = "Write a path with / or put it in single quotes."
    else:
        cure = "Check the indentation, brackets and quotes there and on the line above."
    return f"line {number + 1} is not valid YAML ({error.problem}):\n  {line.strip()[:100]}\n{cure}"
