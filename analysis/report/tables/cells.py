"""How values are labelled and written. The labels and units come from the table of quantities in `results/`."""

import re
from typing import NamedTuple, Self

from ....plumbing.text_table import format_number
from ...campaign.quantities import CAMPAIGN_QUANTITIES
from ...results.channels import ChannelResult, PowerResult
from ...results.coastal import OvertoppingResult, VegetationResult
from ...results.focus import FocusResult
from ...results.quantities import quantities_of
from ...results.reference import ReferenceResult
from ...results.result import MEASURED, Result
from ...results.subsurface import ProfilerResult, TurbulenceResult
from ...results.walls import WallResult
from ...signal.uncertainty import Measured, format_with_u95

NOT_MEASURED = "not measured"
# A source of error is named if it has at least this share of a value's variance.
MIN_VARIANCE_SHARE = 0.05

_PARTS = (
    FocusResult,
    ReferenceResult,
    WallResult,
    VegetationResult,
    OvertoppingResult,
    TurbulenceResult,
    ProfilerResult,
    PowerResult,
    ChannelResult,
    Result,
)
# These are the quantities of a run and of its parts, and the two that only a campaign has.
_QUANTITIES = {name: quantity for part in _PARTS for name, quantity in quantities_of(part).items()}
_QUANTITIES |= CAMPAIGN_QUANTITIES
_LABELS_BY_KIND: dict[tuple[str | None, str], str] = {
    ("irregular", "period"): "Peak period",
    ("irregular", "incident_height"): "Incident Hm0",
    ("burst", "incident_height"): "Highest wave",
}
# In a tank, these lengths are shown in millimetres.
_WAVE_HEIGHTS = ("incident_height", "incident_height_at_toe", "reflected_height", "transmitted_height")


class DisplayUnit(NamedTuple):
    """The unit in which values are shown, and the factor from SI units to it. The symbol of a ratio is empty."""

    symbol: str
    factor: float = 1.0

    def heading(self, label: str, separator: str = "\n") -> str:
        """Return the heading of a column of values in this unit."""
        return f"{label}{separator}{self.symbol}" if self.symbol else label


MILLIMETRES = DisplayUnit("mm", 1000.0)


class LinkCell(str):
    """Text that a page shows as a link."""

    link: str

    def __new__(cls, text: str, link: str) -> Self:
        cell = super().__new__(cls, text)
        cell.link = link
        return cell


class StatusCell(str):
    """Text that a page shows in the colour of a run's status."""

    status: str

    def __new__(cls, text: str, status: str) -> Self:
        cell = super().__new__(cls, text)
        cell.status = status
        return cell


def label_of(kind: str | None, name: str) -> str:
    """Return what a quantity is called in this kind of run."""
    return _LABELS_BY_KIND.get((kind, name)) or _QUANTITIES[name].label


def in_sentence(label: str) -> str:
    """Return a label with its first letter in lower case, unless it starts with a symbol or a name."""
    if label.endswith(", corrected"):
        return f"corrected {label.removesuffix(', corrected')}"
    next_letters = label[1:3]
    is_word = len(next_letters) == 2 and next_letters.isalpha() and next_letters.islower()
    return label[0].lower() + label[1:] if is_word and not label.startswith("Iribarren") else label


def unit_symbol_of(unit: str | None) -> str:
    """Return the unit of a measured value as it is shown. A ratio has the unit `1`, which is not shown."""
    return "" if unit in (None, "1") else unit


def axis_label(name: str, unit: str | None = None) -> str:
    """Return the label of an axis, such as `period (s)`. A `unit` is needed if it depends on the channel."""
    quantity = _QUANTITIES[name]
    symbol = unit_symbol_of(unit or quantity.unit)
    return f"{in_sentence(quantity.label)} ({symbol})" if symbol else in_sentence(quantity.label)


def tank_unit(name: str) -> DisplayUnit:
    """Return the unit in which a quantity is shown for a laboratory tank."""
    return MILLIMETRES if name in _WAVE_HEIGHTS else DisplayUnit(_QUANTITIES[name].unit or "")


def client_unit(unit: str) -> DisplayUnit:
    """Return the unit in which a value at full scale is shown, such as l/s/m, kN/m or kW, given its SI unit."""
    first_symbol = re.split("[ /]", unit)[0]
    if unit == "m³/s/m":
        return DisplayUnit("l/s/m", 1000.0)
    if first_symbol in ("N", "Pa", "W"):
        return DisplayUnit(f"k{unit}", 0.001)
    return DisplayUnit(unit.replace("kg", "t"), 0.001) if first_symbol == "kg" else DisplayUnit(unit_symbol_of(unit))


def height_unit(result: Result) -> DisplayUnit:
    """Return the unit for this run's heights and elevations: millimetres in a tank, and metres at sea."""
    is_at_sea = any((probe.hm0 or 0) > 1 for probe in result.probes.values())
    return DisplayUnit("m") if is_at_sea else MILLIMETRES


def display_unit(result: Result, name: str) -> DisplayUnit:
    """Return the unit in which one of this run's own values is shown."""
    return height_unit(result) if name in _WAVE_HEIGHTS else DisplayUnit(MEASURED[name].unit or "")


def height_cell(metres: float | None, unit: DisplayUnit) -> str:
    """Return a height to a tenth of a millimetre in a tank, or to a millimetre at sea."""
    return format_number(metres, 1 if unit == MILLIMETRES else 3, unit.factor)


def measured_cell(measured: Measured | None, factor: float = 1.0, missing: str = NOT_MEASURED) -> str:
    """Return `value ± u95` without a unit, after multiplying both by the factor."""
    return format_with_u95(measured.value * factor, measured.u95 * factor) if measured else missing


def band_cell(band: tuple[float, float]) -> str:
    """Return a range of frequencies."""
    return f"{band[0]:.3g}-{band[1]:.3g}"


def window_cell(window: tuple[float, float]) -> str:
    """Return a range of times."""
    return f"{window[0]:.1f}-{window[1]:.1f}"


def yes_or_no(truth: bool) -> str:
    """Return the word for a truth value."""
    return "yes" if truth else "no"


def main_sources(measured: Measured) -> dict[str, float]:
    """Return the main sources of a value's uncertainty with their shares of its variance, the largest first."""
    if not measured.u95:
        return {}
    shares = sorted((((u95 / measured.u95) ** 2, source) for source, u95 in measured.budget.items()), reverse=True)
    return {source: share for share, source in shares if share >= MIN_VARIANCE_SHARE}


def sources_cell(measured: Measured | None) -> str:
    """Return the main sources of a value's uncertainty as text."""
    shares = main_sources(measured) if measured else {}
    return ", ".join(f"{source} {share:.0%}" for source, share in shares.items())
