"""The table of quantities: what each measured value of a Result is called, and its unit.

Each entry stands with its field, so the two cannot part. The terminal, the page, a campaign, the window and the data
frames all read it. A value's power of the scale in Froude's law follows from its unit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any


@dataclass(frozen=True)
class Quantity:
    """How a measured value is labelled. The `unit` is empty for a ratio, and None if it depends on the channel's kind.

    A value that is `shown` goes below the headline values. One `of_each_run` has a column in a campaign's table of
    runs, and is not averaged over repeats.
    """

    label: str
    unit: str | None
    shown: bool = False
    of_each_run: bool = False


def quantity(label: str, unit: str | None = None, *, shown: bool = False, of_each_run: bool = False) -> Any:
    """Return the field for a measured value, which is None if that is missing."""
    return field(default=None, metadata={"quantity": Quantity(label, unit, shown, of_each_run)})


@cache
def quantities_of(kind: type) -> Mapping[str, Quantity]:
    """Return the measured values of a Result, or of one of its parts, by their names."""
    return {each.name: each.metadata["quantity"] for each in fields(kind) if "quantity" in each.metadata}
