"""Parsing a TOML file that a person wrote, and explaining its mistakes in plain words."""

import re
import tomllib
from difflib import get_close_matches
from typing import Any

from .errors import InputError
from .notice import join_names

# The lists under these keys have three numbers. All other lists of a fixed length have two.
_KEYS_WITH_THREE_NUMBERS = {"spring", "damping", "point"}


def with_plain_spaces(text: str) -> str:
    """Replace the no-break spaces that come with text from a web page or a word processor."""
    return text.replace("\N{NO-BREAK SPACE}", " ")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Return the tables of a TOML text. `source` names the file in an error message."""
    try:
        return tomllib.loads(with_plain_spaces(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: {error}. Write each line as key = value, with a decimal point and no unit in numbers (0.5), "
            '"straight quotes" around text, / in paths, and a heading such as [[probe]] above each table.'
        ) from None


def locate_key(text: str, key: str) -> list[str]:
    """Return a list such as `["line 7"]` if exactly one line sets this key, and otherwise an empty list."""
    sets_key = re.compile(rf"""[^#]*(^|[\s.{{,\["']){re.escape(key)}["']?\s*[=.\]]""")
    lines = [f"line {number}" for number, line in enumerate(text.split("\n"), start=1) if sets_key.match(line)]
    return lines if len(lines) == 1 else []


def describe_unknown_key(key: str, known: list[str]) -> str:
    """Return a message that suggests the closest known key, or else lists all of them."""
    closest = get_close_matches(key.lower(), known, n=1, cutoff=0.5)
    if closest:
        return f"unknown key {key!r}. Did you mean {closest[0]!r}?"
    return f"unknown key {key!r}. The keys here are {join_names(known, most=30)}."


def describe_validation_error(error: Any) -> str:
    """Return the cause and the remedy for one item of pydantic's `ValidationError.errors()`, with no full stop."""
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        return f"this key is missing. Add a line that gives {error['loc'][-1]}"
    if error["type"] == "tuple_type" and isinstance(error["input"], dict) and len(error["loc"]) == 1:
        return f"there can be several of these, so the heading needs two brackets. Write [[{error['loc'][0]}]]"
    if error["type"] in ("missing", "too_long", "tuple_type"):
        if _KEYS_WITH_THREE_NUMBERS.intersection(error["loc"]):
            length = "this one has three numbers"
        else:
            length = "a range or a bed point has two numbers"
        return f"found {error['input']!r}. Give a list in square brackets; {length}"
    requirement = error["msg"].replace("Input should", "It should").replace("a valid number", "a plain number")
    return f"found {error['input']!r}. {requirement}"
