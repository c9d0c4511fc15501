"""Converting the raw columns of a record's probes to water levels. The record itself is never changed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..plumbing import Floats, InputError, Notice, WithNotices, join_names
from ..plumbing.arrays import apply_in_chunks, extremes
from ..plumbing.files.paths import PathLike
from ..tank import Record, Tank
from ..tank.io.opening import open_record
from ..tank.records.columns import find_probe_rows, find_sensor_row, record_with, sensor_unit
from ..tank.records.record import CONVERTED
from ..tank.setup.sensors import Probe
from ..tank.setup.units import METRES_PER, VOLTS_PER, is_raw_unit
from .channels import convert_channel
from .factors import factor_notices, factor_of, factors_in_use, sensors_of, with_factors_spent
from .scaling import CalibrationUse, Scaling
from .selection import Calibrations, CalibrationSelector, simulator_gains

# A level may pass the end of the calibrated range by this fraction of the range without a warning.
_RANGE_MARGIN = 0.02
# The median of about this many samples gives the voltage at still water.
_STILL_WATER_SAMPLES = 2000


@dataclass(frozen=True)
class GainProvenance:
    """How a probe's volts became metres, as a result gives it. The gain and its uncertainty are in m/V."""

    method: str
    gain: float
    calibrations: tuple[CalibrationUse, ...]
    gain_u95: float


@dataclass(frozen=True, eq=False)
class ProbeLevel:
    """The water level at one probe.

    Attributes
    ----------
    values : callable
        A function that computes the levels each time, so that a long record is not held in memory twice.
    gain_u95 : float
        The relative 95 % uncertainty of the gain.
    about : GainProvenance or None
        How the column was scaled, if it needed a gain.
    calibrated : bool
        Whether the levels are in metres. Otherwise they are in volts.
    limits : (float, float) or None
        The lowest and the highest calibrated level (m).
    """

    values: Callable[[], Floats] = field(repr=False)
    gain_u95: float
    about: GainProvenance | None = None
    calibrated: bool = True
    limits: tuple[float, float] | None = None


def _column_unit(probe: Probe, row: int, record: Record, tank: Tank, selector: CalibrationSelector) -> WithNotices[str]:
    """Return the unit in which a probe's column is read. Raise InputError if it is unknown or contradicted."""
    channel = record.channels[row]
    has_calibration = selector.is_chosen_by_user(probe.name)
    unit = sensor_unit(probe, channel, record) or ("V" if has_calibration else None)
    place = f"{record.source}, column {channel.column}: probe {probe.name}"
    if unit is None:
        also = ", and is missing from the calibration" if selector.named else ""
        remedy = f'In {tank.source}, add unit = "m", "cm", "mm" or "V" to the probe.'
        raise InputError(f"{place} has no unit{also}. {remedy}")
    if unit not in METRES_PER | VOLTS_PER:
        if has_calibration:
            remedy = f'If the calibration was made in {unit} too, add unit = "V" to the probe in {tank.source}.'
            raise InputError(f"{place} is in {unit!r}, but a calibration is for volts. {remedy}")
        if not probe.gain:
            remedy = f"In {tank.source}, give the probe its `gain` in metres per {unit}, or the right `unit`."
            raise InputError(f"{place} is in {unit!r}, which is not a length or a voltage. {remedy}")

    is_length = unit in METRES_PER
    is_header_raw = channel.unit is not None and is_raw_unit(channel.unit)
    setting = "gain" if probe.gain else "calibration"
    gain_may_be_meant = probe.gain and channel.unit not in METRES_PER
    if is_length and (gain_may_be_meant or (has_calibration and is_header_raw)):
        raise InputError(
            f'{place} has unit = "{unit}" in {tank.source}, and also a {setting}, which is for a raw signal. '
            f"Remove the {setting} if the column is in {unit}. Otherwise remove the unit: a gain gives metres."
        )
    notices = []
    if channel.unit != unit and (channel.unit in METRES_PER | VOLTS_PER or (is_header_raw and is_length)):
        cause = f"Probe {probe.name} is in {channel.unit} in the record's header, but in {unit} in the tank file."
        message = f"{cause} It is read as {unit}. Correct the unit that is wrong."
        notices.append(Notice("unit_differs", message, (probe.name,)))
    if is_length and (probe.gain or has_calibration):
        cause = f"Probe {probe.name} is already in {unit}, so its {setting} is not used."
        notices.append(Notice("setting_unused", f'{cause} If the probe is in volts, add unit = "V".', (probe.name,)))
    return unit, notices


def _linear(raw: Floats, gain: float, offset: float = 0.0) -> Callable[[], Floats]:
    """Return a function that scales the column. It makes no copy if there is nothing to scale."""
    if gain == 1 and offset == 0:
        return lambda: raw
    return lambda: gain * raw + offset


def _level_by_calibration(raw: Floats, volts_per_unit: float, scaling: Scaling) -> ProbeLevel:
    """Scale a column by its curves. A curve includes its sign, so `reversed` is not applied."""
    some_volts = raw[:: 1 + raw.size // _STILL_WATER_SAMPLES] * volts_per_unit
    some_volts = some_volts[np.isfinite(some_volts)]
    still_water_volts = float(np.median(some_volts)) if some_volts.size else 0.0
    gain = scaling.gain(still_water_volts)
    gain_u95 = scaling.gain_u95(still_water_volts)
    provenance = GainProvenance(scaling.method, gain, scaling.provenance(), gain_u95 * abs(gain))

    def compute_levels() -> Floats:
        return apply_in_chunks(lambda chunk: scaling.level(chunk * volts_per_unit), raw)

    return ProbeLevel(compute_levels, gain_u95, provenance, limits=scaling.limits)


def _level_in_volts(raw: Floats, volts_per_unit: float, probe: Probe, tank: Tank) -> ProbeLevel:
    return ProbeLevel(_linear(raw, probe.sign * volts_per_unit), tank.uncertainty.gain, calibrated=False)


def _level_by_gain(raw: Floats, volts_per_unit: float, probe: Probe, record: Record, tank: Tank) -> ProbeLevel:
    """Scale a column by the gain in the tank file, or else by the simulator's. With neither, it stays in volts."""
    if probe.gain:
        method = "the gain in the tank file"
        gain = probe.sign * probe.gain
        offset = probe.sign * probe.offset
    elif probe.name in simulator_gains(record):
        method = "the simulator's own gain"
        gain, offset = simulator_gains(record)[probe.name]
    else:
        return _level_in_volts(raw, volts_per_unit, probe, tank)
    gain_u95 = tank.uncertainty.gain
    provenance = GainProvenance(method, gain, (), gain_u95 * abs(gain))
    return ProbeLevel(_linear(raw, gain * volts_per_unit, offset), gain_u95, provenance)


def _multiplied(level: ProbeLevel, factor: float) -> ProbeLevel:
    """Return the level with the factor that corrects it. `about` still describes the gain without the factor."""
    if factor == 1:
        return level
    limits = level.limits and extremes(factor * np.array(level.limits))
    return replace(level, values=lambda: factor * level.values(), limits=limits)


def probe_levels(
    record: Record, tank: Tank, rows: dict[Probe, int], calibrations: Calibrations | None
) -> WithNotices[dict[Probe, ProbeLevel]]:
    """Return the level at each of the probes in `rows`, which gives their rows in `record.values`."""
    selector = CalibrationSelector.of(record, calibrations)
    units: dict[Probe, str] = {}
    notices: list[Notice] = []
    for probe, row in rows.items():
        # The unit, the gain and the sign in the tank file describe the original column, and must not be applied twice.
        is_converted = CONVERTED in record.read_as and record.channels[row].unit == "m"
        if not is_converted:
            units[probe], unit_notices = _column_unit(probe, row, record, tank, selector)
            notices += unit_notices
    probes_in_volts = [probe for probe, unit in units.items() if unit in VOLTS_PER]
    scalings, calibration_notices = selector.scalings(probes_in_volts, record, tank)

    levels = {}
    for probe, row in rows.items():
        raw = record.values[row]
        unit = units.get(probe)
        # A gain is per volt for a voltage, and otherwise per unit of the column.
        volts_per_unit = VOLTS_PER.get(unit or "", 1.0)
        scaling = scalings.get(probe.name)
        if unit is None:
            levels[probe] = ProbeLevel(_linear(raw, 1.0), tank.uncertainty.gain)
        elif unit in METRES_PER:
            levels[probe] = ProbeLevel(_linear(raw, METRES_PER[unit] * probe.sign), tank.uncertainty.gain)
        elif scaling:
            levels[probe] = _level_by_calibration(raw, volts_per_unit, scaling)
        elif probe.name in scalings:  # It has calibrations, but it is not known which one holds.
            levels[probe] = _level_in_volts(raw, volts_per_unit, probe, tank)
        else:
            levels[probe] = _level_by_gain(raw, volts_per_unit, probe, record, tank)
        about = levels[probe].about
        calibration_notices += factor_notices(probe, about.gain if about else None, record, tank)
        levels[probe] = _multiplied(levels[probe], factor_of(probe, record, tank))
    return levels, notices + calibration_notices


def range_notices(levels_and_limits: dict[str, tuple[Floats, tuple[float, float] | None]]) -> list[Notice]:
    """Warn of the probes whose levels (m) go beyond their calibrated limits (m)."""
    excess_by_probe = {}
    for name, (levels, limits) in levels_and_limits.items():
        if not limits:
            continue
        lower_limit, upper_limit = limits
        lowest, highest = extremes(levels)
        excess = max(highest - upper_limit, lower_limit - lowest)
        if excess > _RANGE_MARGIN * (upper_limit - lower_limit):
            excess_by_probe[name] = excess
    if not excess_by_probe:
        return []
    message = (
        f"The water at {join_names(excess_by_probe)} goes up to {1000 * max(excess_by_probe.values()):.1f} mm beyond "
        "the calibrated range, where the calibration is extrapolated. Calibrate over a wider range."
    )
    return [Notice("beyond_calibration", message, tuple(excess_by_probe))]


def _too_high_notices(levels: dict[str, Floats], tank: Tank) -> list[Notice]:
    """Warn of the probes whose levels (m) span more than twice the depth, which points to a wrong unit."""
    too_high = []
    for name, values in levels.items():
        lowest, highest = extremes(values)
        if highest - lowest > 2 * tank.depth:
            too_high.append(name)
    if not too_high:
        return []
    message = (
        f"The level at {join_names(too_high)} spans over twice the depth. Check the unit, and that gains are in m/V."
    )
    return [Notice("too_high", message, tuple(too_high))]


def calibrated(
    record: Record | PathLike, tank: Tank | PathLike | None = None, calibration: Calibrations | None = None
) -> Record:
    """Return a copy of a record with its probes in metres, and its other channels in their own units.

    Each sensor gets the same calibration, gain and factor as in `analyse`. A column whose gain is not known keeps its
    unit.

    Parameters
    ----------
    record : Record, str or Path
        The record, or its file.
    tank : Tank, str or Path, optional
        The tank or its file. The default is the copy in a run file, and otherwise `tank.toml`.
    calibration : Calibration, History, str, Path or a list of them, optional
        Calibrations, their files or their folder. They take priority over those that the record has.

    Returns
    -------
    Record
        The converted copy, with any warnings about the calibration added.

    Examples
    --------
    >>> from wavetank.tank import Record, make_tank
    >>> record = Record.from_arrays({"A [V]": [1.0, 2.0, 3.0]}, rate=50)
    >>> tank = make_tank(depth=0.6, probes={"A": {"x": 5.0, "gain": 0.02, "offset": -0.04}})
    >>> calibrated(record, tank).values
    array([[-0.02,  0.  ,  0.02]])
    """
    record, tank = open_record(record, tank, None)
    return convert_record(record, tank, calibration)


class _EditedPart:
    """The samples of one rate while they are converted. They are copied only once a row changes."""

    def __init__(self, part: Record, dtype: type) -> None:
        self._part = part
        self._dtype = dtype
        self._channels = list(part.channels)
        self.values = part.values

    def set_row(self, row: int, values: Floats, name: str, unit: str | None) -> None:
        """Replace a channel by its converted values."""
        if self.values is self._part.values:
            self.values = np.array(self.values, dtype=self._dtype)
        self.values[row] = values
        self._channels[row] = replace(self._channels[row], name=name, unit=unit, range=None)

    def multiply_row(self, row: int, factor: float) -> None:
        """Multiply a channel, which keeps its name and its unit."""
        channel = self._channels[row]
        self.set_row(row, factor * self.values[row], channel.name, channel.unit)

    def as_record(self) -> Record:
        """Return the part with the rows that were set."""
        return replace(self._part, values=self.values, channels=tuple(self._channels))


def convert_record(record: Record, tank: Tank, calibration: Calibrations | None = None, dtype: type = float) -> Record:
    """Act like `calibrated` for a record that is open. Single precision halves the memory, and is enough to draw."""
    edited = {part: _EditedPart(part, dtype) for part in record.parts}
    rows = find_probe_rows(record, tank)
    levels, notices = probe_levels(record, tank, rows, calibration)
    in_metres = {probe: row for probe, row in rows.items() if levels[probe].calibrated}
    for probe, row in in_metres.items():
        edited[record].set_row(row, levels[probe].values(), probe.name, "m")

    selector = CalibrationSelector.of(record, calibration)
    for instrument in tank.channels:
        part = record_with(instrument, record, tank)
        row = find_sensor_row(instrument, part, tank)
        if row is None:
            continue
        try:
            converted, channel_notices = convert_channel(instrument, row, part, tank, selector)
        except InputError as error:
            notices.append(Notice("no_calibration", str(error), (instrument.name,)))
            continue
        notices += [notice for notice in channel_notices if notice not in notices]
        notices += factor_notices(instrument, converted.gain if converted else None, record, tank)
        if converted:
            edited[part].set_row(row, converted.values, instrument.name, converted.unit)

    factors = factors_in_use(record, tank)
    for sensor in sensors_of(tank):
        if sensor.name in factors and sensor not in in_metres:
            part = record_with(sensor, record, tank)
            if (row := find_sensor_row(sensor, part, tank)) is not None:
                edited[part].multiply_row(row, factors[sensor.name])
    corrections = [f"{name} multiplied by {factor:g}" for name, factor in factors.items()]

    main, *other_rates = (part.as_record() for part in edited.values())
    values = main.values
    notices += _too_high_notices({probe.name: values[row] for probe, row in in_metres.items()}, tank)
    notices += range_notices({probe.name: (values[row], levels[probe].limits) for probe, row in rows.items()})
    return replace(
        with_factors_spent(main, factors),
        warnings=(*record.warnings, *notices),
        read_as=(*record.read_as, CONVERTED, *corrections),
        other_rates=tuple(other_rates),
    )
