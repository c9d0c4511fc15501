"""Reading docstrings in the numpydoc style, for the manual's tables and for the site's reference."""

import inspect
import re
from typing import NamedTuple

_HEADING = re.compile(r"(?m)^(\w[\w ]*)\n-{3,}\n")
_ENTRY = re.compile(r"(?m)^(?P<names>\S.*?)(?: : (?P<type>.*))?$(?P<description>(?:\n+ {4}.*)*)")


class Entry(NamedTuple):
    """One or more parameters or attributes. Under Returns and Raises, a type stands in place of the names."""

    names: list[str]
    type: str
    description: str


def sections_of(documented: object) -> dict[str, str]:
    """Return the sections of a docstring by their headings. The text before the first one has an empty heading."""
    parts = ["", *_HEADING.split(inspect.getdoc(documented) or "")]
    return {heading: text.strip("\n") for heading, text in zip(parts[::2], parts[1::2], strict=True)}


def entries_of(section: str) -> list[Entry]:
    """Return the entries of a section such as Parameters."""
    return [
        Entry(entry["names"].split(", "), entry["type"] or "", " ".join(entry["description"].split()))
        for entry in _ENTRY.finditer(section)
    ]
