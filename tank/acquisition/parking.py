"""Parking: moving a paddle to its rest position from wherever a crash has left it.

`plan_parking` finds the motion, the operator agrees to it, and `park` carries it out.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, InputError
from ...plumbing.system.windows import keep_awake
from ..drivers.interface import Parker
from ..drivers.registry import make_driver
from ..setup.model import Tank
from ..wavemaker.playback.checks import MIN_OUTPUT_RATE, NO_EMERGENCY_STOP, is_at_rest, paddle_label
from ..wavemaker.playback.halting import return_motion
from ..wavemaker.playback.position_lock import PositionLock, leftover_locks, remove_locks
from ..wavemaker.signal import Signal, wavemaker_of

# This speed (m/s) is slow enough for a person to step away from the paddle.
PARKING_SPEED = 0.02
SWITCHED_OFF_QUESTION = (
    "The wavemaker's output WILL JUMP TO ZERO VOLTS, and a paddle that follows it would jump too. Is the wavemaker's "
    "drive switched off, or set not to follow the output?"
)
_CHECK_PADDLE = "Check that the paddle is at its rest position before you switch its drive on."


@dataclass(frozen=True)
class Parking:
    """A plan for parking. Its `motion` is None if the paddle is at rest already."""

    tank: Tank
    motion: Signal | None

    @property
    def distance(self) -> float:
        """The distance (m) of the furthest segment from its rest position."""
        return self.motion.stroke / 2 if self.motion else 0.0

    @property
    def question(self) -> str:
        """The question that the operator must agree to before the paddle moves."""
        assert self.motion
        return (
            f"{paddle_label(self.tank)} WILL MOVE by {1000 * self.distance:.0f} mm to its rest position, "
            f"in {self.motion.duration:.0f} s. Is everyone clear of the paddle? {NO_EMERGENCY_STOP}"
        )


def _measure_position(tank: Tank) -> Floats:
    """Return each segment's position (m), or raise InputError if the device cannot tell.

    The device is always asked, because a card may have been switched off and on since the crash.
    """
    driver = make_driver(tank)
    position = driver.held_position() if isinstance(driver, Parker) else None
    if position is None:
        raise InputError(
            "The paddle's position is not known, because the device cannot measure its output, so nothing was moved. "
            "Move the paddle to its rest position with the wavemaker's controller, and switch off the drive. "
            "Then run: wavetank park --switched-off"
        )
    return position


def plan_parking(tank: Tank) -> Parking:
    """Return the plan for parking, and move nothing. Raise InputError if the paddle's position is not known."""
    wavemaker_of(tank)  # This raises if the tank has no wavemaker.
    leftover_locks(tank)  # This raises while another program is moving the paddle.
    position = _measure_position(tank)
    if is_at_rest(position, tank):
        return Parking(tank, None)
    displacement = return_motion(position, MIN_OUTPUT_RATE, tank, PARKING_SPEED)
    return Parking(tank, Signal(displacement=displacement, rate=MIN_OUTPUT_RATE, source="Parking"))


def park(parking: Parking, stop: Callable[[], bool] = lambda: False) -> str:
    """Carry out a plan, and return a message that says what was done.

    Once `stop` returns true, the paddle stops where it is, and InputError is raised.
    """
    tank = parking.tank
    motion = parking.motion
    old_locks = leftover_locks(tank)
    planned_start = motion.displacement[:, 0] if motion else np.zeros(1)
    if not is_at_rest(_measure_position(tank) - planned_start, tank):
        raise InputError("The wavemaker's output has just changed, so nothing was moved. Park the paddle again.")
    if not motion:
        remove_locks(old_locks)
        message = "The wavemaker's output is at its rest position, and nothing was moved."
        if old_locks:
            message += f" The output may have jumped there, and a drive can trip on a jump. {_CHECK_PADDLE}"
        return message

    driver = make_driver(tank)
    assert isinstance(driver, Parker)
    driver.load_parking(motion)
    arrived = False
    # The new lock is written before the old ones are removed, so that there is always one.
    lock = PositionLock(tank, motion.source, getattr(driver, "live_position", None))
    try:
        remove_locks(old_locks)
        with keep_awake():
            arrived = driver.park(stop)
    finally:
        lock.end(at_rest=arrived)
        lock.wait()
    if not arrived:
        raise InputError("The paddle was stopped before its rest position. Park it again before you play a signal.")
    return f"The paddle was moved {1000 * parking.distance:.0f} mm to its rest position."


def zero_output(tank: Tank) -> str:
    """Set the output to zero at once, and return a message that says what was done. The drive must be switched off."""
    wavemaker_of(tank)  # This raises if the tank has no wavemaker.
    driver = make_driver(tank)
    old_locks = leftover_locks(tank)
    if isinstance(driver, Parker):
        driver.zero()
        message = "The output is at zero volts."
    else:
        message = "This driver cannot set its output, so set it to zero yourself."
    remove_locks(old_locks)
    return f"{message} {_CHECK_PADDLE}"
