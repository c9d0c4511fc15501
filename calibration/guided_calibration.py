"""The guided calibration, as a plain object that the terminal and the window both drive.

The operator sets the level that `instruction` gives; the caller says `ready`, and then calls `look` now and again
until the point is taken. Nothing here waits, prints or reads a key.

Taking points with nobody to ask: on the simulated flume, a replay, or a rig that moves by itself.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..plumbing import InputError, Notice, join_names
from ..plumbing.files.reading import read_bytes
from ..plumbing.files.text import decode_text
from ..plumbing.files.writing import write_file
from ..plumbing.version import check_format
from ..tank import Tank
from ..tank.acquisition.stream import Stream
from ..tank.setup.tank_file import calibration_folder
from ..tank.setup.units import VOLTS_PER
from .fitting.fit import fit_curve, new_calibration
from .fitting.from_files import select_probes
from .fitting.steady_levels import PointReading, reading_of
from .history import in_force_for_stream, live_gains_and_offsets, with_gain_change_warnings
from .model import Calibration

FORMAT = 1
LEVELS = 11
# Unless they are given, the levels span about this share of the depth, in round steps.
SPAN = 1 / 3
_ROUND_STEPS = np.outer([0.001, 0.01, 0.1, 1], [1, 2, 5]).ravel()


def default_levels(tank: Tank) -> list[float]:
    """The tank file's, or eleven about the still water, from the top."""
    step = _ROUND_STEPS[max(np.searchsorted(_ROUND_STEPS, 1.001 * SPAN * tank.depth / (LEVELS - 1)) - 1, 0)]
    return list(tank.calibration.levels or np.round(step * (LEVELS // 2 - np.arange(LEVELS)), 6).tolist())


def with_return_pass(levels: Sequence[float]) -> list[float]:
    """Levels that run one way are gone through again in reverse, which shows hysteresis and cancels drift."""
    one_way = len(set(np.sign(np.diff(levels)))) == 1
    return [*levels, *levels[-2::-1]] if one_way else list(levels)


@dataclass(frozen=True)
class PointStatus:
    """How a point is coming on. `unrest` is the largest motion (m), and `restless` are the probes above the limit."""

    taken: bool = False
    filled: float = 0.0
    unmoved: bool = False
    unrest: float = 0.0
    restless: tuple[str, ...] = ()
    unchanged_probes: tuple[str, ...] = ()


class GuidedCalibration:
    """Reads `probes` at each of `levels` (m), by moving the `probes` or the `water`."""

    def __init__(
        self, stream: Stream, levels: Sequence[float], probes: Sequence[str] | None = None, moving: str = "probes"
    ) -> None:
        tank = stream.tank
        in_volts = [c.name for c in stream.sampling.channels[: len(tank.probes)] if c.unit in VOLTS_PER]
        if not in_volts:
            raise InputError(f"{tank.source}: no probe is recorded in volts, so there is nothing to calibrate.")
        if not np.isfinite(levels).all() or np.ptp(levels) > 2 * tank.depth:
            cause = f"The levels span {np.ptp(levels):g} m, but the water depth is {tank.depth:g} m."
            raise InputError(f"{cause} Check their unit.")
        self.stream, self.levels, self.moving = stream, [float(level) for level in levels], moving
        self.probes = select_probes(in_volts, probes, tank.source)
        self.readings: list[PointReading | None] = [None] * len(self.levels)
        self.step: int | None = 0
        self._known = {
            name: gain for name, (gain, _) in live_gains_and_offsets(stream, in_force_for_stream(stream)).items()
        }
        self._since: int | None = None
        self._last: int | None = None
        self._file: Path | None = None
        if stream.flume:
            stream.flume.stop_paddle()

    def instruction(self, level: float | None = None) -> str:
        """What the operator is to do for this step, or for another level."""
        level = self.levels[self.step or 0] if level is None else level
        size = f"{1000 * abs(level):g} mm"
        if self.moving == "water":
            return f"Bring the water to {(size + (' above ' if level > 0 else ' below ')) * bool(level)}the zero level."
        where = f"{size} {'BELOW' if level > 0 else 'ABOVE'}" if level else "at"
        return f"Set the probes ({join_names(self.probes)}) {where} their zero position."

    def ready(self) -> None:
        """The level is set: what comes from now on counts. On the simulated flume, this sets it."""
        if self.step is not None:
            self._since = self.stream.position
            if self.stream.flume:
                self.stream.flume.set_level(self.probes, self.levels[self.step])

    @property
    def waiting(self) -> bool:
        """Whether a point is being read."""
        return self._since is not None

    def look(self, *, anyway: bool = False) -> PointStatus:
        """Take the point if the last seconds were steady, or `anyway`."""
        settings, end = self.stream.tank.calibration, self.stream.position
        size = round(settings.seconds * self.stream.rate)
        if self._since is None or self.step is None or end - self._since < size:
            return PointStatus(filled=0 if self._since is None else (end - self._since) / size)
        reading = reading_of(self.stream.samples(end - size, end), self.probes)
        unrest = reading.unrest(self._gains())
        last = None if self._last is None else self.readings[self._last]
        elsewhere = last and self._last is not None and self.levels[self._last] != self.levels[self.step]
        behind = reading.same_as(last) if last and elsewhere else []
        unmoved = 2 * len(behind) > len(reading.volts)  # asking it of every probe would let a dead one stop the rest
        restless = tuple(name for name in unrest if unrest[name] > settings.steady) if unrest else tuple(self.probes)
        taken = anyway or not (unmoved or restless)
        if taken:
            self.readings[self.step], self._last, self._since = reading, self.step, None
            self.step = self._next_step()
            self._save()
        return PointStatus(taken, 1.0, unmoved, max(unrest.values(), default=0.0), restless, tuple(behind))

    def _next_step(self) -> int | None:
        return next((step for step, reading in enumerate(self.readings) if not reading), None)

    def redo(self, step: int) -> None:
        """Read this point again next. Its old reading stands until the new one is taken."""
        self.step, self._since = step, None

    def _volts(self, name: str) -> np.ndarray:
        return np.array([reading.volts.get(name, np.nan) if reading else np.nan for reading in self.readings])

    def _gains(self) -> dict[str, float]:
        """From the points so far where they give one, which is better than any earlier guess."""
        gains, levels = dict(self._known), np.array(self.levels)
        taken = [reading for reading in self.readings if reading]
        for name in self.probes:
            volts = self._volts(name)
            scatter = max((reading.motion.get(name, 0) for reading in taken), default=0)
            known = np.isfinite(volts)
            if known.any() and np.ptp(levels[known]) and np.ptp(volts[known]) > 10 * scatter + 1e-9:
                gains[name] = float(np.ptp(levels[known]) / np.ptp(volts[known]))
        return gains

    def fitted(self, degree: int = 1, **facts: Any) -> Calibration:
        """From the points so far. A probe that gives no curve is left out with the reason; the others stand."""
        tank, curves, notices = self.stream.tank, {}, []
        inputs = {channel.name: channel for channel in self.stream.sampling.channels}
        facts = {"tolerance": tank.calibration.tolerance} | facts
        for name in self.probes:
            try:
                volts = self._volts(name) * VOLTS_PER[inputs[name].unit or "V"]
                curve, said = fit_curve(name, np.array(self.levels), volts, degree, facts["tolerance"])
            except InputError as error:
                notices += [*self._unmoved_notices(name), Notice("not_calibrated", str(error))]
            else:
                curves[name] = curve.model_copy(update={"input": inputs[name].input})
                notices += said + self._unmoved_notices(name) + self._point_notices(name, curve.gain)
        about = {"method": f"{len(set(self.levels))} levels, moving the {self.moving}", "warnings": tuple(notices)}
        made = new_calibration(curves, self.stream.now(), simulated=self.stream.sampling.simulated, **about, **facts)
        return with_gain_change_warnings(made, calibration_folder(tank))

    def _unmoved_notices(self, name: str) -> list[Notice]:
        steps = enumerate(zip(pairwise(self.readings), pairwise(self.levels), strict=True), start=2)
        same = {n: name in now.same_as(last) for n, ((last, now), (a, b)) in steps if last and now and a != b}
        if all(same.values()) or not any(same.values()):  # one that never moves is dead, and the fit says so
            return []
        cause = (
            f"Probe {name} read the same at point {join_names(n for n in same if same[n])} as at the previous point."
        )
        return [Notice("point_unmoved", f"{cause} Measure there again.")]

    def _point_notices(self, name: str, gain: float) -> list[Notice]:
        taken = {step + 1: reading for step, reading in enumerate(self.readings) if reading}
        limit, notices = self.stream.tank.calibration.steady, []
        if absent := [step for step, reading in taken.items() if name not in reading.volts]:
            message = f"Probe {name} had no signal, or was at the end of its range, at point {join_names(absent)}. "
            notices.append(Notice("point_left_out", message + "Lower the amplifier gain, or use a smaller level span."))
        if restless := [step for step, each in taken.items() if each.unrest({name: gain}).get(name, 0) > 1.5 * limit]:
            message = f"Probe {name} was not steady at point {join_names(restless)}. Measure there again."
            notices.append(Notice("unsteady_point", message))
        return notices

    def autosave_to(self, file: Path) -> None:
        """Save every point to this file as it is taken, so that an interruption loses none."""
        self._file = file

    def _save(self) -> None:
        if self._file:
            state = {key: getattr(self, key) for key in ("levels", "probes", "moving")}
            readings = [reading and asdict(reading) for reading in self.readings]
            about = {"format": FORMAT, "time": self.stream.now().isoformat()}
            write_file(self._file, json.dumps(about | state | {"readings": readings}, indent=2))

    def forget(self) -> None:
        """The calibration is saved, or given up: there is nothing to resume."""
        if self._file:
            self._file.unlink(missing_ok=True)


def unfinished_file(stream: Stream) -> Path:
    """Where a calibration is kept while it lasts."""
    return calibration_folder(stream.tank) / f"{'simulated' if stream.sampling.simulated else 'points'}.unfinished"


def resume_calibration(stream: Stream) -> GuidedCalibration | None:
    """The calibration that was interrupted, if there is one. One too old to go on with is refused."""
    if not (file := unfinished_file(stream)).exists():
        return None
    again = "Begin again with --restart."
    try:
        state: Mapping[str, Any] = json.loads(decode_text(read_bytes(file), file))
        check_format(state["format"], FORMAT, "The file")
        hours = (stream.now() - datetime.fromisoformat(state["time"])).total_seconds() / 3600
        procedure = GuidedCalibration(stream, state["levels"], state["probes"], state["moving"])
        procedure.readings = [reading and PointReading(**reading) for reading in state["readings"]]
    except InputError as error:
        raise InputError(f"{file}: the unfinished calibration cannot be resumed. {error} {again}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: the unfinished calibration is damaged. {again}") from None
    if hours > stream.tank.calibration.hours:
        cause = f"the unfinished calibration is {hours:.1f} hours old, so the gains may have drifted."
        raise InputError(f"{file}: {cause} {again}")
    procedure.step = procedure._next_step()
    procedure.autosave_to(file)
    return procedure


LOOK_SECONDS = 0.5
# How long (s) a level may take to settle before the operator is asked, or an unattended calibration gives up.
PATIENCE = 120.0


def await_point(
    procedure: GuidedCalibration, patience: float, show: Callable[[PointStatus], None] = lambda _: None
) -> PointStatus:
    """Wait until the point is taken, or for `patience` seconds of signal beyond what it averages."""
    stream, look = procedure.stream, PointStatus()
    deadline = stream.position + (patience + stream.tank.calibration.seconds) * stream.rate
    while not look.taken and stream.position < deadline:
        stream.wait(LOOK_SECONDS)
        show(look := procedure.look())
    return look


def describe_point_status(look: PointStatus) -> str:
    """Why a point is not taken yet; or, if it is, what to check."""
    if look.taken:
        behind = (
            f" The reading of {join_names(look.unchanged_probes)} is unchanged. Redo the point if a probe did not move."
        )
        return "The point is taken." + behind * bool(look.unchanged_probes)
    if look.filled < 1:
        return "Averaging."
    if look.unmoved:
        return "The probes still read the same as at the previous level."
    if not look.unrest:
        return "No probe has a signal within its range."
    return f"The water at {join_names(look.restless)} is not steady: it moves by {1000 * look.unrest:.2f} mm."


def take_point(procedure: GuidedCalibration) -> None:
    """Take the present step's point, or raise InputError."""
    procedure.ready()
    if not (look := await_point(procedure, PATIENCE)).taken:
        raise InputError(
            f"Point {(procedure.step or 0) + 1} could not be taken in {PATIENCE:g} s. {describe_point_status(look)} Correct this, "
            "or increase `steady` under [calibration]. Then run the same command again to resume."
        )
