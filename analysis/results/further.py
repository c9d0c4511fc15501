"""The values of a Result that are not the probes', one after the other, for tables of any kind."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..methods.uncertainty import Measured
from ..prediction import Difference
from .findings import DOES_NOT_APPLY
from .quantities import quantities_of
from .result import Result

# The parts of a Result that several channels give together.
PARTS = ("power", "profiler", "turbulence", "overtopping", "vegetation")


@dataclass(frozen=True)
class ResultRow:
    """`of` is a channel's name or, if it is not `of_a_channel`, one of PARTS. With no `value` there is a `reason`."""

    of: str
    of_a_channel: bool
    name: str
    label: str
    value: Measured | None
    reason: str
    theory: Difference | None


def part_rows(result: Result) -> Iterator[ResultRow]:
    """Those that were measured, and those that should have been."""
    parts = [(name, f"channels.{name}", channel) for name, channel in result.channels.items()]
    for of, path, part in (*parts, *((name, name, own) for name in PARTS if (own := getattr(result, name)))):
        for name, about in quantities_of(type(part)).items():
            if (reason := result.unmeasured.get(f"{path}.{name}", "")) != DOES_NOT_APPLY:
                theory = getattr(part, "differences", {}).get(name)
                yield ResultRow(of, of != path, name, about.label, getattr(part, name), reason, theory)
