"""A record's raw columns as water levels. The record itself is never changed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..plumbing import Floats, InputError, Notice, WithNotices, join_names
from ..plumbing.arrays import apply_in_chunks
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.io.opening import open_record
from ..tank.records.columns import find_sensor_row, sensor_unit
from ..tank.records.record import CONVERTED
from ..tank.setup.sensors import Probe
from ..tank.setup.units import METRES_PER, VOLTS_PER, is_raw_unit
from .channels import conversion_of
from .scaling import Scaling, Used
from .selection import Calibrations, CalibrationSelector

# A level this share of the calibrated span beyond its end is still as good as inside.
MARGIN = 0.02


@dataclass(frozen=True)
class Scaled:
    """How volts became metres. The gain and its uncertainty are in metres per volt."""

    method: str
    gain: float
    calibrations: tuple[Used, ...]
    gain_u95: float


@dataclass(frozen=True, eq=False)
class ProbeLevel:
    """One probe's levels: in metres or, if not `calibrated`, in volts. `about` says how they were scaled.

    `values` works them out each time, so that a long record need not be held twice.
    """

    values: Callable[[], Floats] = field(repr=False)
    gain_u95: float
    about: Scaled | None = None
    calibrated: bool = True
    limits: tuple[float, float] | None = None


def _unit(probe: Probe, row: int, record: Record, tank: Tank, choice: CalibrationSelector) -> WithNotices[str]:
    """Return the unit in which a probe's column is read. Raises InputError if it is unknown or contradicted."""
    header = record.channels[row].unit
    is_chosen = choice.is_chosen(probe.name)
    unit = sensor_unit(probe, record.channels[row], record) or ("V" if is_chosen else None)
    where = f"{record.source}, column {record.channels[row].column}: probe {probe.name}"
    if unit is None:
        also = ", and is missing from the calibration" if choice.named else ""
        remedy = f'In {tank.source}, add unit = "m", "cm", "mm" or "V" to the probe.'
        raise InputError(f"{where} has no unit{also}. {remedy}")
    if unit not in METRES_PER | VOLTS_PER:
        if is_chosen:
            remedy = f'If the calibration was made in {unit} too, add unit = "V" to the probe in {tank.source}.'
            raise InputError(f"{where} is in {unit!r}, but a calibration is for volts. {remedy}")
        if not probe.gain:
            remedy = f"In {tank.source}, give the probe its `gain` in metres per {unit}, or the right `unit`."
            raise InputError(f"{where} is in {unit!r}, which is not a length or a voltage. {remedy}")
    header_is_signal = header is not None and is_raw_unit(header)
    unused = "gain" if probe.gain else "calibration" if is_chosen else None
    if unit in METRES_PER and ((probe.gain and header not in METRES_PER) or (is_chosen and header_is_signal)):
        raise InputError(
            f'{where} has unit = "{unit}" in {tank.source}, and also a {unused}, which is for a raw signal. '
            f"Remove the {unused} if the column is in {unit}. Otherwise remove the unit: a gain gives metres."
        )
    notices = []
    if header != unit and (header in METRES_PER | VOLTS_PER or (header_is_signal and unit in METRES_PER)):
        cause = f"Probe {probe.name} is in {header} in the record's header, but in {unit} in the tank file."
        notices.append(Notice("unit_differs", f"{cause} It is read as {unit}. Correct the unit that is wrong."))
    if unit in METRES_PER and unused:
        cause = f"Probe {probe.name} is already in {unit}, so its {unused} is not used."
        notices.append(Notice("setting_unused", f'{cause} If the probe is in volts, add unit = "V".'))
    return unit, notices


def _scaled(raw: Floats, gain: float, offset: float = 0.0) -> Callable[[], Floats]:
    return lambda: raw if (gain, offset) == (1, 0) else gain * raw + offset


def _by_curves(raw: Floats, volts: float, scaling: Scaling) -> ProbeLevel:
    """`volts` is the size of the raw unit."""
    some = raw[:: 1 + raw.size // 2000] * volts
    still = float(np.median(some[np.isfinite(some)])) if np.isfinite(some).any() else 0.0
    gain, u95 = scaling.gain(still), scaling.gain_u95(still)
    about = Scaled(scaling.method, gain, scaling.used(), u95 * abs(gain))
    return ProbeLevel(
        lambda: apply_in_chunks(lambda own: scaling.level(own * volts), raw), u95, about, limits=scaling.limits
    )


def _in_volts(raw: Floats, volts: float, probe: Probe, tank: Tank) -> ProbeLevel:
    return ProbeLevel(_scaled(raw, probe.sign * volts), tank.uncertainty.gain, calibrated=False)


def _by_gain(raw: Floats, volts: float, probe: Probe, record: Record, tank: Tank) -> ProbeLevel:
    sign, u95 = probe.sign, tank.uncertainty.gain
    if probe.gain:
        method, gain, offset = "the gain in the tank file", sign * probe.gain, sign * probe.offset
    elif record.run and (own := record.run.device.get("gains", {}).get(probe.name)):
        method, (gain, offset) = "the simulator's own gain", own
    else:
        return _in_volts(raw, volts, probe, tank)
    return ProbeLevel(_scaled(raw, gain * volts, offset), u95, Scaled(method, gain, (), u95 * abs(gain)))


def probe_rows(record: Record, tank: Tank) -> dict[Probe, int]:
    """Return the row of each probe that the record has."""
    return {probe: row for probe in tank.probes if (row := find_sensor_row(probe, record, tank)) is not None}


def probe_levels(
    record: Record, tank: Tank, rows: dict[Probe, int], calibrations: Calibrations | None
) -> WithNotices[dict[Probe, ProbeLevel]]:
    """The level of each probe that has a row. A curve knows its own sign, so `reversed` is not applied to it."""
    choice = CalibrationSelector.of(record, calibrations)
    # The unit, the gain and the sign in the tank file describe the original columns, and must not be applied twice.
    in_metres = [probe for probe, row in rows.items() if record.channels[row].unit == "m"]
    converted = in_metres if CONVERTED in record.read_as else []
    units: dict[Probe, str] = {}
    notices: list[Notice] = []
    for probe, row in rows.items():
        if probe not in converted:
            units[probe], on_unit = _unit(probe, row, record, tank, choice)
            notices += on_unit
    scalings, doubts = choice.scalings([probe for probe in units if units[probe] in VOLTS_PER], record, tank)
    levels = {}
    for probe, row in rows.items():
        raw = record.values[row]
        unit = units.get(probe, "m")
        # A gain is per volt for a voltage, and otherwise per unit of the column.
        volts = VOLTS_PER.get(unit, 1.0)
        if probe in converted:
            levels[probe] = ProbeLevel(_scaled(raw, 1.0), tank.uncertainty.gain)
        elif unit in METRES_PER:
            levels[probe] = ProbeLevel(_scaled(raw, METRES_PER[unit] * probe.sign), tank.uncertainty.gain)
        elif probe.name not in scalings:
            levels[probe] = _by_gain(raw, volts, probe, record, tank)
        elif scaling := scalings[probe.name]:
            levels[probe] = _by_curves(raw, volts, scaling)
        else:
            levels[probe] = _in_volts(raw, volts, probe, tank)
    return levels, notices + doubts


def range_notices(reached: dict[str, tuple[Floats, tuple[float, float] | None]]) -> list[Notice]:
    """A warning for the probes whose levels, given with their limits, go beyond what was calibrated."""
    beyond = {}
    for name, (values, limits) in reached.items():
        if limits:
            excess = max(np.nanmax(values, initial=-np.inf) - limits[1], limits[0] - np.nanmin(values, initial=np.inf))
            beyond |= {name: excess} if excess > MARGIN * (limits[1] - limits[0]) else {}
    if not beyond:
        return []
    message = (
        f"The water at {join_names(beyond)} goes up to {1000 * max(beyond.values()):.1f} mm beyond the calibrated range, "
        "where the calibration is extrapolated. Calibrate over a wider range."
    )
    return [Notice("beyond_calibration", message)]


def calibrated(
    record: Record | PathLike, tank: Tank | PathLike | None = None, calibration: Calibrations | None = None
) -> Record:
    """A copy of the record with its probes in metres, and other channels in their units, where the gain is known."""
    return convert_record(*open_record(record, tank, None), calibration)


def convert_record(record: Record, tank: Tank, calibration: Calibrations | None = None, dtype: type = float) -> Record:
    """`calibrated`, for a record that is open. Single precision halves the memory, and is enough for drawing."""
    values = np.array(record.values, dtype=dtype)
    channels = list(record.channels)
    rows = probe_rows(record, tank)
    levels, notices = probe_levels(record, tank, rows, calibration)
    for probe, row in rows.items():
        if levels[probe].calibrated:
            values[row] = levels[probe].values()
            channels[row] = replace(channels[row], name=probe.name, unit="m", range=None)
    choice = CalibrationSelector.of(record, calibration)
    for other in tank.channels:
        row = find_sensor_row(other, record, tank)
        if row is None:
            continue
        try:
            conversion, on_channel = conversion_of(other, row, record, tank, choice)
        except InputError as error:
            notices.append(Notice("no_calibration", str(error)))
            continue
        notices += [notice for notice in on_channel if notice not in notices]
        if conversion:
            values[row] = conversion.values
            channels[row] = replace(channels[row], name=other.name, unit=conversion.unit, range=None)
    metres = {probe.name: values[rows[probe]] for probe, level in levels.items() if level.calibrated}
    spans = {name: np.nanmax(v, initial=-np.inf) - np.nanmin(v, initial=np.inf) for name, v in metres.items()}
    if high := [name for name, span in spans.items() if span > 2 * tank.depth]:
        message = (
            f"The level at {join_names(high)} spans over twice the depth. Check the unit, and that gains are in m/V."
        )
        notices.append(Notice("too_high", message))
    notices += range_notices({probe.name: (values[rows[probe]], level.limits) for probe, level in levels.items()})
    read_as = (*record.read_as, CONVERTED)
    warnings = (*record.warnings, *notices)
    return replace(record, values=values, channels=tuple(channels), warnings=warnings, read_as=read_as)
