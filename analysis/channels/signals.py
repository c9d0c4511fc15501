"""From a record's columns to each channel's signal: in SI units, on the probes' clock, and with its faults found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...calibration.channels import Reading, reading_of, unit_for
from ...calibration.choice import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice, Warned, listed
from ...tank import Record, Tank
from ...tank.records.columns import row_of
from ...tank.setup.model import Settings
from ...tank.setup.quantities import KINDS, Unit
from ...tank.setup.sensors import Instrument
from ..methods.despiking import bridged
from ..methods.uncertainty import Unmeasured
from ..prepare.faults.repair import repaired
from ..prepare.filtering import filtered, without_lag
from ..probes.traces import Trace, Window
from .poses import is_of_a_camera, rows_of_body, tracked_reading

# A window is of no use if more of it is lost than the first share, or was clipped and mended than the second.
MOST_LOST, MOST_CLIPPED = 0.3, 0.1
# No filter is this slow (s).
LONG_DELAY = 1.0


@dataclass(frozen=True, eq=False)
class Term:
    """A recorded channel times a `factor`, and differentiated `order` times; below zero, integrated."""

    trace: Trace
    factor: float = 1.0
    order: int = 0
    clipped: bool = False

    def gain(self, omega: Floats | float) -> np.ndarray:
        """What it multiplies each line of its trace by."""
        return self.factor * (1j * np.asarray(omega)) ** self.order


@dataclass(frozen=True, eq=False)
class Signal:
    """The sum of its `terms`. They are integrated line by line, where there is no drift and no lag."""

    channel: Instrument
    unit: Unit
    terms: tuple[Term, ...] = field(repr=False)

    @property
    def clock(self) -> Trace:
        """Any of its traces, for their times."""
        return self.terms[0].trace

    @property
    def lost(self) -> Flags:
        """Where any of its traces is."""
        return np.any([term.trace.lost for term in self.terms], axis=0)

    def summed(self, order: int = 0) -> Floats:
        """The terms of one order, as they were recorded."""
        return sum((t.factor * t.trace.level for t in self.terms if t.order == order), 0 * self.clock.level)

    def fault_in(self, window: Window) -> Unmeasured | None:
        """Why nothing can be measured in this window, if so."""
        during = "from {:.1f} to {:.1f} s".format(*window)
        for term in self.terms:
            trace, part = term.trace, term.trace.part(window)
            level, lost = trace.level[part], trace.lost[part]
            if term.clipped and level.size and (trace.repaired[part] | lost).mean() > MOST_CLIPPED:
                return _saturated(trace.name)
            if level.size < 8 or lost.mean() > MOST_LOST or np.ptp(level) <= 1e-9 * np.abs(level).max():
                cause = f"Channel {trace.name} is stuck at one value, or has too few samples, {during}."
                return Unmeasured("channel_fault", f"{cause} Check its cable and its delay.")
        return None


def _saturated(name: str) -> Unmeasured:
    cause = f"Channel {name} is saturated: its peaks are cut off."
    otherwise = "If they are really flat, as those of friction are, give it `flat_tops = true`."
    return Unmeasured("channel_fault", f"{cause} Lower its gain, or use a sensor with a wider range. {otherwise}")


def _without_hold(values: Floats) -> tuple[Floats, float]:
    """A slow sensor's frames, each repeated until the next, as a smooth signal; and the samples in a frame, if so."""
    frames = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    steps = np.diff(frames)[1:]
    usual = float(np.median(steps)) if steps.size > 30 and np.isfinite(values).all() else 0.0
    if usual < 2 or steps.min() < max(0.7 * usual, 2) or np.mean(np.abs(steps - usual) <= 1) < 0.7:
        return values, 0.0
    from scipy.interpolate import Akima1DInterpolator  # slow to import

    at = np.clip(np.arange(values.size), frames[0], frames[-1])
    return Akima1DInterpolator(frames, values[frames], method="makima")(at), usual


def _cleaned(channel: Instrument, reading: Reading, lag: float, record: Record, settings: Settings) -> Warned[Term]:
    """Raises InputError for a channel that shows nothing."""
    values, lost = np.array(reading.values), ~np.isfinite(reading.values)
    if reading.unit[1:] == ("rad", 0):
        values[~lost] = np.unwrap(values[~lost])
    values, hold = _without_hold(values)
    about = {"calibrated": False, "lag": lag - (channel.delay or 0.0), "gain_u95": reading.gain_u95}
    raw = Trace(channel.name, 0.0, 0.0, "", record.rate, record.start, values, lost, np.zeros_like(lost), **about)
    if abs(beyond := round(raw.lag * raw.rate)) >= record.samples:
        raise InputError(f"Channel {channel.name} has a delay that is longer than the record. Give it in seconds.")
    if channel.flat_tops and not lost.all():
        trace = replace(raw, level=bridged(values, lost))
        return Term(filtered(without_lag(trace), settings)), []
    trace, spectrum, faults = repaired(raw)
    if settings.kind == "decay":  # the model is held still before its release
        faults = [fault for fault in faults if fault.code not in ("clipping", "stuck")]
    if not spectrum:
        stuck = f"Channel {channel.name} is stuck at one value, or has no samples. Check its cable and its column."
        raise InputError(_saturated(channel.name).reason if faults else stuck)
    trace = without_lag(trace)
    outside = np.arange(record.samples) < beyond if beyond > 0 else np.arange(record.samples) >= record.samples + beyond
    trace = filtered(replace(trace, lost=trace.lost | outside, repaired=np.roll(trace.repaired, beyond)), settings)
    said = (
        fault.message.replace("Probe ", "Channel ", 1).partition(". Check")[0].partition(". Extreme")[0]
        for fault in faults
    )
    notices = [Notice("channel_repaired", f"{text.replace(', or dry', '').replace(' or dry', '')}.") for text in said]
    held = f"Channel {channel.name} repeats each value {hold:g} times, and was interpolated from the first of each."
    notices += [Notice("channel_repaired", held)] * bool(hold)
    at_a_limit = np.isin(values, (np.nanmin(values), np.nanmax(values))).mean() > MOST_CLIPPED / 2
    return Term(trace, clipped=bool(at_a_limit) or any(fault.code == "clipping" for fault in faults)), notices


def _recorded(
    channel: Instrument, record: Record, tank: Tank, settings: Settings, calibration: Calibrations | None
) -> Warned[Signal | Unmeasured]:
    code = "missing_channel"
    try:
        if channel.tracked:
            row, notices = (rows := rows_of_body(channel, record))[0], []
            reading = tracked_reading(channel, rows, record)
        elif (row := row_of(channel, record, tank)) is None:
            columns = listed((f"{c.column} ({c.name or 'unnamed'})" for c in record.channels), most=40)
            remedy = f"Its columns are {columns}. In {tank.source}, use one of these names, or give column = N."
            raise InputError(f"{record.source} has no column for channel {channel.name}. {remedy}")
        else:
            code = "channel_unit"
            reading, notices = reading_of(channel, row, record, tank, calibration)
        code = "channel_fault"
        term, faults = _cleaned(channel, reading, record.channels[row].lag, record, settings)
    except InputError as error:
        return Unmeasured(code, str(error)), []
    if channel.delay is None and tank.probes and settings.kind != "decay" and is_of_a_camera(row, record):
        message = (
            f"The camera of channel {channel.name} has its own clock. Its file is taken to start with the record, and "
            "the phase is wrong if it did not. Give the channel a `delay`, which is 0 if both had one trigger."
        )
        notices.append(Notice("camera_start", message))
    if abs(channel.delay or 0) >= LONG_DELAY and not is_of_a_camera(row, record):
        message = f"Channel {channel.name} has a delay of {channel.delay:g} s. Check that it is not in milliseconds."
        notices.append(Notice("long_delay", message))
    return Signal(channel, reading.unit, (term,)), notices + faults


def _sum(channel: Instrument, known: Mapping[str, Signal | Unmeasured], tank: Tank) -> Signal | Unmeasured:
    """Its parts are added in SI units as they are, and its `unit` says what that makes."""
    parts = [(known[own.name], by) for name, by in (channel.sum or {}).items() if (own := tank._channel_named(name))]
    if why := next((part for part, _ in parts if isinstance(part, Unmeasured)), None):
        return why
    signals, sign = [(part, by) for part, by in parts if isinstance(part, Signal)], -1 if channel.reversed else 1
    try:
        unit = unit_for(channel, channel.unit or signals[0][0].unit.symbol, tank.source)
    except InputError as error:
        return Unmeasured("channel_unit", str(error))
    terms = (replace(term, factor=term.factor * by * sign * unit.size) for part, by in signals for term in part.terms)
    return Signal(channel, unit, tuple(terms))


def as_order(signal: Signal, order: int) -> Signal:
    """0 for the motion, 1 for its velocity, 2 for its acceleration."""
    terms = tuple(replace(term, order=term.order + order - signal.unit.order) for term in signal.terms)
    return Signal(signal.channel, Unit(1.0, signal.unit.base, order), terms)


def signals_of(
    record: Record, tank: Tank, settings: Settings, calibration: Calibrations | None
) -> Warned[dict[str, Signal | Unmeasured]]:
    """For each channel that has a kind to be analysed by: its signal as that kind, or why there is none."""
    parts = {own.name for each in tank.channels for name in each.sum or () if (own := tank._channel_named(name))}
    known, notices = dict[str, Signal | Unmeasured](), []
    for channel in (each for each in tank.channels if each.kind in KINDS or each.name in parts):
        if channel.sum:
            signal = _sum(channel, known, tank)
        else:
            signal, said = _recorded(channel, record, tank, settings, calibration)
            notices += said
        wanted = KINDS.get(channel.kind or "")
        known[channel.name] = as_order(signal, wanted[1]) if isinstance(signal, Signal) and wanted else signal
    return {each.name: known[each.name] for each in tank.channels if each.kind in KINDS}, notices
