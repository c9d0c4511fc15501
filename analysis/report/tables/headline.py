"""The few values that are read from across a room, each as text."""

from dataclasses import dataclass
from math import ceil

from ...methods.uncertainty import format_with_u95
from ...prediction import full_solution
from ...results.result import Result
from .cells import height_unit
from .summary import label_of

SHOWN = ("incident_height", "period", "kr", "kt", "celerity", "wavelength")


@dataclass(frozen=True)
class Headline:
    """`value` is empty if it was not measured, and `about` is then the reason; otherwise it is the method.

    `instead` is what is shown where there is no value.
    """

    label: str
    value: str = ""
    unit: str = ""
    u95: str = ""
    theory: str = ""
    about: str = ""
    instead: str = "not measured"


def _theory(result: Result, name: str) -> str:
    theory, exact = result.theory, full_solution(result.theory)
    against = (theory and theory.differences.get(name)) or (exact and exact.differences.get(name))
    outside = name in ("kr", "kt") and exact and not exact.valid
    return "" if not against else "no valid theory" if outside else f"theory {against.predicted:.3f}"


def headlines(result: Result | None, why: str = "") -> list[Headline]:
    """One for each of SHOWN. With no result, `why` is the reason for all."""
    if result is None:
        return [Headline(label_of(None, name), about=why) for name in SHOWN]
    lines = []
    for name in SHOWN:
        if (value := getattr(result, name)) is None:
            lines.append(Headline(label_of(result.kind, name), about=result.unmeasured[name]))
            continue
        unit, factor = height_unit(result) if name == "incident_height" else (value.unit.strip("1"), 1.0)
        size = abs(value.value * factor)
        # More figures than these only flicker. The uncertainty is rounded up, so that it claims no more than is known.
        places = min(len(format_with_u95(size, value.u95 * factor).split()[0].partition(".")[2]), 3 if size < 10 else 1)
        number = f"{value.value * factor:.{places}f}"
        u95 = f"{ceil(value.u95 * factor * 10**places - 0.05) / 10**places or 10.0**-places:.{places}f}"
        lines.append(Headline(label_of(result.kind, name), number, unit, u95, _theory(result, name), value.method))
    return lines
