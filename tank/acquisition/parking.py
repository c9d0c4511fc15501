"""Taking a paddle to rest from where a crash has left it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.system.windows import keep_awake
from ..drivers.interface import Parker
from ..drivers.registry import make_driver
from ..setup.model import Tank
from ..wavemaker.playback.checks import NO_EMERGENCY_STOP, SMOOTH_RATE, is_at_rest, paddle_label
from ..wavemaker.playback.halting import way_back
from ..wavemaker.playback.position_lock import Mark, clear, marks_left
from ..wavemaker.signal import Signal, wavemaker_of

# In m/s: slow enough to step away from.
PARKING_SPEED = 0.02
SWITCHED_OFF_QUESTION = (
    "The wavemaker's output WILL JUMP TO ZERO VOLTS, and a paddle that follows it would jump too. Is the wavemaker's "
    "drive switched off, or set not to follow the output?"
)
_CHECK_PADDLE = "Check that the paddle is at its rest position before you switch its drive on."


@dataclass(frozen=True)
class Parking:
    """What is to be done: a `motion`, unless the paddle is at rest already."""

    tank: Tank
    motion: Signal | None

    @property
    def distance(self) -> float:
        """How far (m) from rest the furthest segment stands."""
        return self.motion.stroke / 2 if self.motion else 0.0

    @property
    def question(self) -> str:
        """What the operator is to agree to."""
        assert self.motion
        return (
            f"{paddle_label(self.tank)} WILL MOVE by {1000 * self.distance:.0f} mm to its rest position, "
            f"in {self.motion.duration:.0f} s. Is everyone clear of the paddle? {NO_EMERGENCY_STOP}"
        )


def _position(tank: Tank) -> Floats:
    """A card is asked, since it may have been switched off and on after the mark was left."""
    driver = make_driver(tank)
    held = driver.held() if isinstance(driver, Parker) else None
    if held is None:
        raise InputError(
            "The paddle's position is not known, because the device cannot measure its output, so nothing was moved. "
            "Move the paddle to its rest position with the wavemaker's controller, and switch off the drive. "
            "Then run: wavetank park --switched-off"
        )
    return held


def plan_parking(tank: Tank) -> Parking:
    """Nothing moves yet. Raises InputError if it is not known where the paddle stands."""
    wavemaker_of(tank)
    marks_left(tank)  # which raises while another program moves it
    held = _position(tank)
    if is_at_rest(held, tank):
        return Parking(tank, None)
    motion = way_back(held, SMOOTH_RATE, tank, PARKING_SPEED)
    return Parking(tank, Signal(displacement=motion, rate=SMOOTH_RATE, source="Parking"))


def park(parking: Parking, stop: Callable[[], bool] = lambda: False) -> str:
    """Do it, and say what was done. If `stop` says so the paddle stops where it is, and InputError is raised."""
    tank, motion, marks = parking.tank, parking.motion, marks_left(parking.tank)
    start = motion.displacement[:, 0] if motion else np.zeros(1)
    if not is_at_rest(_position(tank) - start, tank):
        raise InputError("The wavemaker's output has just changed, so nothing was moved. Park the paddle again.")
    if not motion:
        clear(marks)
        done = "The wavemaker's output is at its rest position, and nothing was moved."
        if marks:
            done += f" The output may have jumped there, and a drive can trip on a jump. {_CHECK_PADDLE}"
        return done
    driver, arrived = make_driver(tank), False
    assert isinstance(driver, Parker)
    driver.load_parking(motion)
    mark = Mark(tank, motion.source, getattr(driver, "where", None))
    try:
        clear(marks)
        with keep_awake():
            arrived = driver.park(stop)
    finally:
        mark.end(at_rest=arrived)
        mark.wait()
    if not arrived:
        raise InputError("The paddle was stopped before its rest position. Park it again before you play a signal.")
    return f"The paddle was moved {1000 * parking.distance:.0f} mm to its rest position."


def zero_output(tank: Tank) -> str:
    """For a paddle whose drive is switched off. Says what was done."""
    wavemaker_of(tank)
    driver, marks = make_driver(tank), marks_left(tank)
    if can := isinstance(driver, Parker):
        driver.zero()
    clear(marks)
    done = "The output is at zero volts." if can else "This driver cannot set its output, so set it to zero yourself."
    return f"{done} {_CHECK_PADDLE}"
