"""The guided calibration, in which an operator sets one level after another while a device is running.

The terminal and the window both drive a `GuidedCalibration`. They show its `instruction`, call `ready` when the level
is set, and then call `look` repeatedly until the point is taken. That class never waits, prints or reads a key. The
functions at the end of this module do the waiting for callers that may block.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..plumbing import Floats, InputError, Notice, join_names
from ..plumbing.files.reading import stored_json
from ..plumbing.files.writing import write_file
from ..tank import Tank
from ..tank.acquisition.stream import Stream
from ..tank.setup.tank_file import calibration_folder
from ..tank.setup.units import VOLTS_PER
from .fitting.fit import fit_curve, new_calibration
from .fitting.from_files import select_probes
from .fitting.steady_levels import MIN_MOVE_TO_NOISE_RATIO, PointReading, measure_point
from .history import in_force_for_stream, live_gains, with_gain_change_warnings
from .model import Calibration, probe_notice

FORMAT = 1
# Unless levels are given, this many span about this fraction of the depth, in one of the round steps.
_DEFAULT_LEVEL_COUNT = 11
_DEFAULT_SPAN_FRACTION = 1 / 3
_ROUND_STEPS_M = np.outer([0.001, 0.01, 0.1, 1], [1, 2, 5]).ravel()
# A point that was taken is reported as unsteady if it moved by this many times the limit, judged by the fitted gain.
_UNSTEADY_POINT_RATIO = 1.5
_LOOK_INTERVAL_S = 0.5
# An unattended calibration gives up if a level takes longer than this to settle.
_MAX_SETTLING_S = 120.0


def default_levels(tank: Tank) -> list[float]:
    """Return the levels (m) in the tank file, or else eleven levels about the still water, starting at the top."""
    if tank.calibration.levels:
        return list(tank.calibration.levels)
    # The factor 1.001 lets a step that fits exactly be chosen despite rounding.
    max_step = 1.001 * _DEFAULT_SPAN_FRACTION * tank.depth / (_DEFAULT_LEVEL_COUNT - 1)
    step = _ROUND_STEPS_M[max(np.searchsorted(_ROUND_STEPS_M, max_step) - 1, 0)]
    steps_above_zero = _DEFAULT_LEVEL_COUNT // 2 - np.arange(_DEFAULT_LEVEL_COUNT)
    return np.round(step * steps_above_zero, 6).tolist()


def with_return_pass(levels: Sequence[float]) -> list[float]:
    """Repeat levels that run in one direction in reverse order. This shows hysteresis and cancels drift."""
    directions = set(np.sign(np.diff(levels)))
    return [*levels, *levels[-2::-1]] if len(directions) == 1 else list(levels)


@dataclass(frozen=True)
class PointStatus:
    """The progress of the point that is being read.

    Attributes
    ----------
    taken : bool
        Whether the point has just been taken.
    filled : float
        The fraction of the averaging time that has passed.
    unmoved : bool
        Whether most probes still read the same as at the previous level.
    unrest : float
        The largest motion of the water at any probe (m).
    restless : tuple of str
        The probes at which that motion is above the limit.
    unchanged_probes : tuple of str
        The probes that read the same as at the previous level.
    """

    taken: bool = False
    filled: float = 0.0
    unmoved: bool = False
    unrest: float = 0.0
    restless: tuple[str, ...] = ()
    unchanged_probes: tuple[str, ...] = ()


class GuidedCalibration:
    """A calibration in progress, which reads the `probes` at each of the `levels` (m).

    `moving` is "probes" or "water". `step` is the index of the next level, and is None when all have been read.
    """

    def __init__(
        self, stream: Stream, levels: Sequence[float], probes: Sequence[str] | None = None, moving: str = "probes"
    ) -> None:
        tank = stream.tank
        probe_channels = stream.sampling.channels[: len(tank.probes)]
        names_in_volts = [channel.name for channel in probe_channels if channel.unit in VOLTS_PER]
        if not names_in_volts:
            raise InputError(f"{tank.source}: no probe is recorded in volts, so there is nothing to calibrate.")
        if not np.isfinite(levels).all() or np.ptp(levels) > 2 * tank.depth:
            cause = f"The levels span {np.ptp(levels):g} m, but the water depth is {tank.depth:g} m."
            raise InputError(f"{cause} Check their unit.")
        self.stream = stream
        self.levels = [float(level) for level in levels]
        self.probes = select_probes(names_in_volts, probes, tank.source)
        self.moving = moving
        self.readings: list[PointReading | None] = [None] * len(self.levels)
        self.step: int | None = 0
        self._earlier_gains = live_gains(stream, in_force_for_stream(stream))
        self._ready_at_sample: int | None = None
        self._previous_step: int | None = None
        self._autosave_file: Path | None = None
        if stream.flume:
            stream.flume.stop_paddle()

    @property
    def waiting(self) -> bool:
        """Whether a point is being read."""
        return self._ready_at_sample is not None

    def instruction(self, level: float | None = None) -> str:
        """Return what the operator must do to reach this `level` (m). The default is the level of this step."""
        if level is None:
            level = self.levels[self.step or 0]
        distance = f"{1000 * abs(level):g} mm"
        if self.moving == "water":
            offset = f"{distance} {'above' if level > 0 else 'below'} " if level else ""
            return f"Bring the water to {offset}the zero level."
        position = f"{distance} {'BELOW' if level > 0 else 'ABOVE'}" if level else "at"
        return f"Set the probes ({join_names(self.probes)}) {position} their zero position."

    def ready(self) -> None:
        """Start reading the point, because its level is now set. On the simulated flume, this also sets the level."""
        if self.step is not None:
            self._ready_at_sample = self.stream.position
            if self.stream.flume:
                self.stream.flume.set_level(self.probes, self.levels[self.step])

    def look(self, *, anyway: bool = False) -> PointStatus:
        """Take the point if the last seconds were steady, and report its progress. `anyway` takes an unsteady one."""
        if self._ready_at_sample is None or self.step is None:
            return PointStatus()
        settings = self.stream.tank.calibration
        end = self.stream.position
        needed_samples = round(settings.seconds * self.stream.rate)
        if end - self._ready_at_sample < needed_samples:
            return PointStatus(filled=(end - self._ready_at_sample) / needed_samples)

        reading = measure_point(self.stream.samples(end - needed_samples, end), self.probes)
        unchanged = self._unchanged_probes(reading, self.levels[self.step])
        # If every probe had to move, one dead probe would hold up the others.
        unmoved = 2 * len(unchanged) > len(reading.volts)
        unrest = reading.unrest(self._estimated_gains())
        restless = [name for name in unrest if unrest[name] > settings.steady] if unrest else self.probes
        taken = anyway or not (unmoved or restless)
        if taken:
            self.readings[self.step] = reading
            self._previous_step = self.step
            self._ready_at_sample = None
            self.go_to_first_open_step()
            self._autosave()
        return PointStatus(taken, 1.0, unmoved, max(unrest.values(), default=0.0), tuple(restless), tuple(unchanged))

    def go_to_first_open_step(self) -> None:
        """Continue at the first level that has no reading."""
        self.step = next((step for step, reading in enumerate(self.readings) if not reading), None)

    def redo(self, step: int) -> None:
        """Read this point again next. Its old reading is kept until the new one is taken."""
        self.step = step
        self._ready_at_sample = None

    def fitted(self, degree: int = 1, **facts: Any) -> Calibration:
        """Fit the points that were taken so far. A probe that gives no curve is left out, with the reason.

        The `facts` are further fields of the Calibration, such as `operator`.
        """
        tank = self.stream.tank
        channels = {channel.name: channel for channel in self.stream.sampling.channels}
        facts = {"tolerance": tank.calibration.tolerance} | facts
        curves = {}
        notices = []
        for name in self.probes:
            volts = self._probe_readings(name) * VOLTS_PER[channels[name].unit or "V"]
            try:
                curve, fit_notices = fit_curve(name, np.array(self.levels), volts, degree, facts["tolerance"])
            except InputError as error:
                notices += [*self._unmoved_notices(name), Notice("not_calibrated", str(error), (name,))]
            else:
                curves[name] = curve.model_copy(update={"input": channels[name].input})
                notices += fit_notices + self._unmoved_notices(name) + self._point_notices(name, curve.gain)
        calibration = new_calibration(
            curves,
            self.stream.now(),
            simulated=self.stream.sampling.simulated,
            method=f"{len(set(self.levels))} levels, moving the {self.moving}",
            warnings=tuple(notices),
            **facts,
        )
        return with_gain_change_warnings(calibration, calibration_folder(tank))

    def autosave_to(self, file: Path) -> None:
        """Save every point to this file as soon as it is taken, so that an interruption loses none."""
        self._autosave_file = file

    def forget(self) -> None:
        """Delete the saved points, because the calibration is either stored or given up."""
        if self._autosave_file:
            self._autosave_file.unlink(missing_ok=True)

    def _autosave(self) -> None:
        if not self._autosave_file:
            return
        document = {
            "format": FORMAT,
            "time": self.stream.now().isoformat(),
            "levels": self.levels,
            "probes": self.probes,
            "moving": self.moving,
            "readings": [asdict(reading) if reading else None for reading in self.readings],
        }
        write_file(self._autosave_file, json.dumps(document, indent=2))

    def _unchanged_probes(self, reading: PointReading, level: float) -> list[str]:
        """Return the probes that read the same as at the previous point, although the level is another."""
        if self._previous_step is None or self.levels[self._previous_step] == level:
            return []
        previous = self.readings[self._previous_step]
        return reading.unchanged_since(previous) if previous else []

    def _probe_readings(self, name: str) -> Floats:
        """Return one probe's mean signal at each level, with NaN where it has none."""
        return np.array([reading.volts.get(name, np.nan) if reading else np.nan for reading in self.readings])

    def _estimated_gains(self) -> dict[str, float]:
        """Return each probe's gain (m/V) from the points so far. Until these give one, an earlier gain is used."""
        gains = dict(self._earlier_gains)
        for name in self.probes:
            volts = self._probe_readings(name)
            is_read = np.isfinite(volts)
            if not is_read.any():
                continue
            level_span = np.ptp(np.array(self.levels)[is_read])
            volt_span = np.ptp(volts[is_read])
            noise = max(reading.motion.get(name, 0) for reading in self.readings if reading)
            if level_span and volt_span > MIN_MOVE_TO_NOISE_RATIO * noise + 1e-9:
                gains[name] = float(level_span / volt_span)
        return gains

    def _unmoved_notices(self, name: str) -> list[Notice]:
        """Warn of the points at which a probe was not moved. One that never moves is dead, and the fit says so."""
        moved_points = []
        unmoved_points = []
        for step in range(1, len(self.levels)):
            previous, reading = self.readings[step - 1 : step + 1]
            if previous and reading and self.levels[step - 1] != self.levels[step]:
                points = unmoved_points if name in reading.unchanged_since(previous) else moved_points
                points.append(step + 1)
        if not (moved_points and unmoved_points):
            return []
        cause = f"read the same at point {join_names(unmoved_points)} as at the previous point."
        return [probe_notice("point_unmoved", name, f"{cause} Measure there again.")]

    def _point_notices(self, name: str, gain: float) -> list[Notice]:
        """Warn of the points at which a probe gave no reading, or was not steady."""
        max_unrest = _UNSTEADY_POINT_RATIO * self.stream.tank.calibration.steady
        readings = {point: reading for point, reading in enumerate(self.readings, start=1) if reading}
        absent = [point for point, reading in readings.items() if name not in reading.volts]
        unsteady = [
            point for point, reading in readings.items() if reading.unrest({name: gain}).get(name, 0) > max_unrest
        ]
        notices = []
        if absent:
            cause = f"had no signal, or was at the end of its range, at point {join_names(absent)}."
            remedy = "Lower the amplifier gain, or use a smaller level span."
            notices.append(probe_notice("point_left_out", name, f"{cause} {remedy}"))
        if unsteady:
            cause = f"was not steady at point {join_names(unsteady)}."
            notices.append(probe_notice("unsteady_point", name, f"{cause} Measure there again."))
        return notices


# Resuming after an interruption


def unfinished_file(stream: Stream) -> Path:
    """Return the file in which the points are saved while a calibration lasts."""
    name = "simulated.unfinished" if stream.sampling.simulated else "points.unfinished"
    return calibration_folder(stream.tank) / name


def resume_calibration(stream: Stream) -> GuidedCalibration | None:
    """Return the calibration that was interrupted, if there is one. Refuse one that is too old to continue."""
    file = unfinished_file(stream)
    if not file.exists():
        return None
    try:
        with stored_json(file, FORMAT, "Its points are lost.", source="The file") as document:
            age_hours = (stream.now() - datetime.fromisoformat(document["time"])).total_seconds() / 3600
            guided = GuidedCalibration(stream, document["levels"], document["probes"], document["moving"])
            guided.readings = [PointReading(**reading) if reading else None for reading in document["readings"]]
        if age_hours > stream.tank.calibration.hours:
            raise InputError(f"It is {age_hours:.1f} hours old, so the gains may have drifted.")
    except InputError as error:
        cause = f"{file}: the unfinished calibration cannot be resumed. {error}"
        raise InputError(f"{cause} Begin again with --restart.") from None
    guided.go_to_first_open_step()
    guided.autosave_to(file)
    return guided


# Waiting for a point


def await_point(
    guided: GuidedCalibration, timeout: float, show: Callable[[PointStatus], None] = lambda _: None
) -> PointStatus:
    """Wait until the point is taken, or for `timeout` seconds of signal beyond the averaging time."""
    stream = guided.stream
    last_sample = stream.position + (timeout + stream.tank.calibration.seconds) * stream.rate
    status = PointStatus()
    while not status.taken and stream.position < last_sample:
        stream.wait(_LOOK_INTERVAL_S)
        status = guided.look()
        show(status)
    return status


def describe_point_status(status: PointStatus) -> str:
    """Say why a point has not been taken yet. If it has been taken, say what the operator should check."""
    if status.taken and status.unchanged_probes:
        unchanged = join_names(status.unchanged_probes)
        return f"The point is taken. The reading of {unchanged} is unchanged. Redo the point if a probe did not move."
    if status.taken:
        return "The point is taken."
    if status.filled < 1:
        return "Averaging."
    if status.unmoved:
        return "The probes still read the same as at the previous level."
    if not status.unrest:
        return "No probe has a signal within its range."
    return f"The water at {join_names(status.restless)} is not steady: it moves by {1000 * status.unrest:.2f} mm."


def take_point(guided: GuidedCalibration) -> None:
    """Take the point of this step without an operator, as on the simulator or on a rig that moves by itself."""
    guided.ready()
    status = await_point(guided, _MAX_SETTLING_S)
    if not status.taken:
        raise InputError(
            f"Point {(guided.step or 0) + 1} could not be taken in {_MAX_SETTLING_S:g} s. "
            f"{describe_point_status(status)} Correct this, or increase `steady` under [calibration]. "
            "Then run the same command again to resume."
        )
