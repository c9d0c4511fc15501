"""Saying in plain words what is wrong with a TOML file that a person wrote."""

import re
import tomllib
from difflib import get_close_matches
from typing import Any

from .errors import InputError
from .notice import join_names


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """A word processor's hard spaces count as spaces."""
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: {error}. Write each line as key = value, with a decimal point and no unit in numbers (0.5), "
            '"straight quotes" around text, / in paths, and a heading such as [[probe]] above each table.'
        ) from None


def locate_key(text: str, key: str) -> list[str]:
    """`line 7`, if there is just one that gives this key."""
    given = re.compile(rf"""[^#]*(^|[\s.{{,\["']){re.escape(key)}["']?\s*[=.\]]""")
    lines = [f"line {number}" for number, line in enumerate(text.split("\n"), start=1) if given.match(line)]
    return lines * (len(lines) == 1)


def describe_unknown_key(key: str, known: list[str]) -> str:
    """With the nearest that is known."""
    if nearest := get_close_matches(key.lower(), known, n=1, cutoff=0.5):
        return f"unknown key {key!r}. Did you mean {nearest[0]!r}?"
    return f"unknown key {key!r}. The keys here are {join_names(known, most=30)}."


def describe_validation_error(fault: Any) -> str:
    """One of pydantic's errors."""
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        return f"this key is missing. Add a line that gives {fault['loc'][-1]}"
    if fault["type"] in ("missing", "too_long", "tuple_type"):
        three = {"spring", "damping", "point"} & set(fault["loc"])
        has = "this one has three numbers" if three else "a range or a bed point has two numbers"
        return f"found {fault['input']!r}. Give a list in square brackets; {has}"
    wanted = fault["msg"].replace("Input should", "It should").replace("a valid number", "a plain number")
    return f"found {fault['input']!r}. {wanted}"
