"""Values as a user types them into a box. A reader raises ValueError with the end of a sentence on what is wrong.

Lists may also be typed as the tank file has them, in square brackets, since that is how messages show them.
"""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

YES = "yes"
NO = "no"
_SWITCHES = {YES: True, "true": True, NO: False, "false": False}
_CONTROL_CHARACTERS = {"\r": "\\r", "\n": "\\n", "\t": "\\t"}


def read_number(text: str) -> float:
    """Read a number, which may have a decimal comma."""
    if re.fullmatch(r"[1-9]\d{0,2},000", text.strip()):
        raise ValueError("may mean thousands or decimals. Write it without the comma")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number. Leave out any unit") from None


def read_whole_number(text: str) -> int:
    """Read a whole number."""
    try:
        return int(text)
    except ValueError:
        raise ValueError("is not a whole number. Leave out any unit") from None


def read_switch(text: str) -> bool:
    """Read yes or no."""
    if text.lower() not in _SWITCHES:
        raise ValueError("is neither yes nor no. Give one of the two")
    return _SWITCHES[text.lower()]


def _read_as_in_the_file(text: str, example: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise ValueError(f"cannot be read. Write it as in {example}") from None


def read_text(text: str) -> str:
    """Read a text, in which \\r, \\n and \\t stand for a line break or a tab."""
    for character, spelling in _CONTROL_CHARACTERS.items():
        text = text.replace(spelling, character)
    return text


def read_number_or_name(text: str) -> int | str:
    """Read a column's number, or its name. A name that is a number is typed in quotes."""
    return int(text) if text.isdecimal() else text.strip('"')


def read_names(text: str) -> list[str]:
    """Read names that are separated by commas."""
    if text.startswith("["):
        return _read_as_in_the_file(text, "A, B")
    return [name.strip() for name in re.split("[,;]", text) if name.strip()]


def read_numbers(text: str) -> list[float]:
    """Read numbers that are separated by spaces. A comma before a space separates too, and any other is decimal."""
    if text.startswith("["):
        return _read_as_in_the_file(text, "0.5 2")
    words = re.split(r"[,;]?\s+|;", text.strip(" ,;"))
    if len(words) == 1 and "," in words[0]:
        raise ValueError("may be one number or two. Put a space between numbers, or use a decimal point")
    try:
        return [read_number(word) for word in words]
    except ValueError:
        raise ValueError("is not a list of numbers. Put a space between them, and leave out any unit") from None


def read_few_numbers(text: str) -> list[float] | float:
    """Read a pair or a triple. One number stays a number, which a key such as an input's range accepts."""
    numbers = read_numbers(text)
    return numbers[0] if len(numbers) == 1 else numbers


def read_points(text: str) -> list[list[float]] | bool:
    """Read pairs of numbers, each on its own line or after a semicolon. Spans of time may also be yes, for all."""
    if text.lower() in _SWITCHES:
        return read_switch(text)
    if text.startswith("["):
        return _read_as_in_the_file(text, "0 0.8; 12 0.5")
    lines = text.splitlines() if "\n" in text else text.split(";")
    points = [read_numbers(line) for line in lines if line.strip()]
    if any(len(point) != 2 for point in points):
        raise ValueError("is not a list of pairs. Give two numbers for each, as in 0 0.8; 12 0.5")
    return points


def read_named_numbers(text: str) -> dict[str, float]:
    """Read names with a number each, as in `A = 0.5, B = 0.5`."""
    pairs = [part.rpartition("=") for part in re.split(r"[,;](?=[^,;=]*=)", text.strip("{} "))]
    if not all(name.strip() for name, _, _ in pairs):
        raise ValueError("cannot be read. Write it as in A = 0.5, B = 0.5")
    return {name.strip(' "'): read_number(number) for name, _, number in pairs}


def as_typed(value: Any, between_points: str = "; ") -> str:
    """Return a value of the tank file as it would be typed."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return YES if value else NO
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {as_typed(each)}" for name, each in value.items())
    if isinstance(value, str):
        return value.translate(str.maketrans(_CONTROL_CHARACTERS))
    if not isinstance(value, list | tuple):
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    if any(isinstance(each, list | tuple) for each in value):
        return between_points.join(map(as_typed, value))
    separator = ", " if any(isinstance(each, str) for each in value) else "  "
    return separator.join(map(as_typed, value))
