"""The steady incident wave, and when a model's response to it can be measured."""

from collections.abc import Mapping

import numpy as np

from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, centre_of
from ..methods.uncertainty import Trials
from ..probes.traces import GIVEN, Window
from ..results.incident import Steady
from .split import Split
from .windows.choice import FEWEST_PERIODS, Choice, whole_periods
from .windows.schedule import Schedule


def _window_at(schedule: Schedule, choice: Choice, period: float, x: float) -> Window:
    """Where the probes had only a short window, the model's lasts longer: echoes reach it later than them."""
    if choice.method == GIVEN or not schedule.train.front or choice.sees == "beach" or not choice.clean:
        return whole_periods(choice.window, period)
    (first, last), (start, end) = schedule.interval(x, "structure"), choice.window
    later = schedule.direct(x) - schedule.direct(choice.traces[0].x)
    if schedule.timed and choice.sees == "structure" and x <= centre_of(schedule.tank):
        end += later
    else:
        start, end = start + later, end + later
    start, end = max(start, first), min(end, last)
    if end - start < FEWEST_PERIODS * period:
        end = min(max(end, (start + end + FEWEST_PERIODS * period) / 2), schedule.record[1])
        start = max(end - FEWEST_PERIODS * period, schedule.record[0])
    return whole_periods((start, end), period)


def steady_wave(
    schedule: Schedule, main: Mapping[str, Choice], splits: Mapping[str, Split], trials: Trials, period: float
) -> list[Steady]:
    """Nothing, if a reflection may be in the wave and cannot be taken out."""
    front, behind = splits.get(UPSTREAM), splits.get(DOWNSTREAM)
    if not (front and front.forward_at):
        return []
    choice, tank = main[UPSTREAM], schedule.tank
    if front.backward is None and not (choice.sees == "incident" and choice.clean and schedule.train.front):
        return []
    settled = behind and behind.backward is not None and main[DOWNSTREAM].window == choice.window

    def echo_in(window: Window) -> float:
        passed = behind.forward[0] / front.forward[0] if behind else (1 - min(front.reflection or 0, 1) ** 2) ** 0.5
        facing = behind if settled else front if choice.sees == "beach" and not schedule.has_obstacle else None
        beach = (facing and facing.reflection) or tank.uncertainty.beach
        return float(schedule.beach_at(centre_of(tank), window) * beach * passed)

    wave = Steady(
        probes=front.traces,
        frequency=front.waves.omega / (2 * np.pi),
        at=front.forward_at,
        trials=trials,
        start=front.traces[0].start,
        window_at=lambda x: _window_at(schedule, choice, period, x),
        from_behind=behind.waves.backward.tried[:, 0] if behind and settled else None,
        echo_in=echo_in,
    )
    return [wave]
