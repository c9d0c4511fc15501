"""Whether the values from the last seconds of a signal may be shown yet, and what to say if they may not."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, join_names
from ...tank import Tank
from ..probes.statistics import ProbeResult
from ..probes.traces import Window
from ..results.result import Result
from .probe_health import BAD, ProbeHealth

# The time is cut into quarters. Waves are steady while the weakest has this share of the strongest one's motion.
_MIN_STEADY_SHARE = {"regular": 0.75, "irregular": 0.5}
# A quarter with less than this share of the strongest one's motion has no waves to speak of.
_QUIET_SHARE = 0.3
# In fewer periods than this, waves cannot be seen to be steady.
_MIN_PERIODS = 8
# With any of these warnings, the analysis itself says that the waves are not steady.
_UNSTEADY_CODES = {"unsteady", "energy_gain"}


class Unsettled(NamedTuple):
    """Why no value is shown: a few `words` for the screen, and the `reason` in full."""

    words: str
    reason: str


_ARRIVING = Unsettled("waves arriving", "The waves are not yet steady at every probe, so the value would be wrong.")
_FADING = Unsettled("waves dying down", "The waves are dying down, so the value would be wrong. See the Review tab.")
_UNSTEADY = Unsettled("not steady", "The waves are changing too much for a value that can be trusted.")


def _motion_shares(probes: Sequence[ProbeResult]) -> Floats:
    """Return the standard deviation in each quarter of the time over the largest of the four, as (probe, quarter)."""
    rows = []
    for probe in probes:
        if probe.trace and np.isfinite(probe.trace.level).all():
            rows.append([quarter.std() for quarter in np.array_split(probe.trace.level, 4)])
    motion = np.reshape(rows, (-1, 4))
    return motion / np.maximum(motion.max(axis=1, keepdims=True), 1e-300)


def _signal_end_has_arrived(time: float, driven: Window, tank: Tank) -> bool:
    """Return whether the end of the paddle's motion, at the speed of a long wave, has reached the nearest probe."""
    distance = min(probe.x for probe in tank.probes)
    return time > driven[1] + distance / np.sqrt(tank.gravity * tank.depth)


def why_unsettled(
    result: Result, health: Mapping[str, ProbeHealth], analysed: Window, driven: Window | None
) -> Unsettled | None:
    """Return why the result of the time that was `analysed` may not be shown, or None if it may.

    `driven` is the time during which a signal that is being played has its full height.
    """
    if result.kind is None:
        return None
    faulty = [name for name in health if health[name].state == BAD and result.probes[name].window]
    if faulty:
        reason = f"The value would rest on a faulty probe: {join_names(faulty)}."
        return Unsettled(f"check {join_names(faulty, most=2)}", reason)

    sound = [probe for name, probe in result.probes.items() if health[name].state != BAD]
    shares = _motion_shares(sound)
    if not shares.size or any(probe.window is None for probe in sound):
        return _ARRIVING
    codes = {warning.code for warning in result.warnings}
    median_shares = np.median(shares, axis=0)
    if result.kind == "burst":
        is_passing = "burst_cut_off" in codes or median_shares[-1] > _QUIET_SHARE
        return _ARRIVING if is_passing else None

    start, end = analysed
    if driven and _signal_end_has_arrived(end, driven, result.tank):
        return _FADING
    # The analysis chooses a window for regular waves, so only the last half must be steady. A sea uses all the time.
    quarters = slice(2, None) if result.kind == "regular" else slice(None)
    if median_shares[quarters].min() < _MIN_STEADY_SHARE[result.kind] or shares[:, quarters].min() < _QUIET_SHARE:
        return _ARRIVING if median_shares[0] < median_shares[-1] else _FADING
    if result.period and end - start < _MIN_PERIODS * result.period.value:
        return _ARRIVING
    return _UNSTEADY if codes & _UNSTEADY_CODES else None
