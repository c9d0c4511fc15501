"""Which values of a result cannot be true, although they are too near the limit or too uncertain to be withheld."""

from collections.abc import Iterable, Mapping

from ...plumbing import Notice
from ..signal.uncertainty import Measured

# A wall reflects everything, and sound probes measure its Kr as no more than this.
MAX_BELIEVABLE_KR = 1.02


def impossible_values(values: Mapping[str, Measured | None], warnings: Iterable[Notice]) -> dict[str, str]:
    """Return a few words on each of the values, by name, that must not be read as a good one."""
    found = {}
    if any(warning.code == "energy_gain" for warning in warnings):
        found = {name: "too much energy" for name in ("kr", "kt") if values.get(name)}
    kr = values.get("kr")
    if kr and kr.value > MAX_BELIEVABLE_KR:
        found["kr"] = "cannot exceed 1"
    return found
