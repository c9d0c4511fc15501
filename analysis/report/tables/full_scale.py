"""The table of a run's main values at full scale, in the units that clients use."""

from collections.abc import Iterator

from ....plumbing.text_table import TextTable
from ...results.quantities import quantities_of
from ...results.result import Result
from ...results.sea import IncidentWaves
from ...results.tables import part_rows
from ...signal.uncertainty import Measured, format_with_u95
from .cells import client_unit, label_of
from .channels import channels_with_peaks

_OF_THE_WAVES = ("period", "incident_height", "incident_height_at_toe", "wavelength", "celerity")
_OF_SINGLE_WAVES = ("height_significant", "height_2pc", "height_max", "crest_max")
# These values are the same at any scale, or tell of the sensor more than of the prototype.
_LEFT_OUT_UNITS = ("1", "deg")
_LEFT_OUT_NAMES = ("static", "lag", "minimum", "std", "equivalent_range", "undisturbed_period")
_PEAK_NAMES = ("maximum", "peak_2pc", "peak_250", "rise_time", "impulse")


def _cell(value: Measured, *, is_lower_bound: bool = False) -> str:
    unit = client_unit(value.unit)
    text = format_with_u95(value.value * unit.factor, value.u95 * unit.factor)
    return f"{f'at least {text.split()[0]}' if is_lower_bound else text} {unit.symbol}"


def _rows(result: Result, prototype: Result) -> Iterator[tuple[str, str, str]]:
    for name in _OF_THE_WAVES:
        if value := getattr(prototype, name):
            yield "Waves", label_of(result.kind, name), _cell(value)
    single_waves = prototype.sea.incident_waves if prototype.sea else None
    for name in _OF_SINGLE_WAVES:
        if value := getattr(single_waves, name, None):
            yield "Waves", quantities_of(IncidentWaves)[name].label, _cell(value)
    with_peaks = channels_with_peaks(result)
    for row in part_rows(prototype):
        if not row.value or row.value.unit in _LEFT_OUT_UNITS or row.name in _LEFT_OUT_NAMES:
            continue
        if not row.of_a_channel:
            yield row.of.capitalize(), row.label, _cell(row.value)
        elif row.name not in _PEAK_NAMES or row.of in with_peaks:
            yield row.of, row.label, _cell(row.value, is_lower_bound=row.name in result.channels[row.of].lower_bounds)


def full_scale_table(result: Result) -> TextTable:
    """Return the values that change with the scale. Only the first row of each channel has its name."""
    prototype = result.full_scale
    if not prototype:
        return TextTable("At full scale", (), [])
    rows = list(_rows(result, prototype))
    owners_above = ["", *(owner for owner, _, _ in rows)]
    rows = [("" if row[0] == above else row[0], *row[1:]) for row, above in zip(rows, owners_above, strict=False)]
    heading = f"At full scale, 1:{prototype.provenance['scale']:g} (95 % interval)"
    return TextTable("At full scale", ("", "", heading), rows, words=3)
