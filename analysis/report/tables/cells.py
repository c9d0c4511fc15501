"""How a result's numbers are written in tables."""

from ....plumbing.text_table import format_number
from ...results.result import Result
from ...signal.uncertainty import Measured


def height_unit(result: Result) -> tuple[str, float]:
    """Millimetres in a tank and metres at sea, with the factor from metres."""
    return ("m", 1.0) if any((probe.hm0 or 0) > 1 for probe in result.probes.values()) else ("mm", 1000.0)


def height_cell(result: Result, metres: float | None) -> str:
    """A height in the result's `height_unit`, to a tenth of a millimetre in a tank and a millimetre at sea."""
    unit, factor = height_unit(result)
    return format_number(metres, 1 if unit == "mm" else 3, factor)


def yes_or_no(truth: bool) -> str:
    """For a cell."""
    return "yes" if truth else "no"


def sources_of(value: Measured | None) -> str:
    """The largest sources of its uncertainty, with their shares of the variance."""
    shares = sorted(((u / value.u95) ** 2, source) for source, u in value.budget.items()) if value and value.u95 else []
    return ", ".join(f"{source} {share:.0%}" for share, source in shares[::-1] if share >= 0.05)
