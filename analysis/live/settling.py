"""Whether the values from the last seconds of a signal may be shown yet, and what to say if they may not."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...plumbing import join_names
from ...tank import Tank
from ..probes.traces import Trace, Window
from ..results.result import Result
from .probe_health import BAD, ProbeState

# Waves are steady while the weakest quarter that is judged has this share of the strongest one's motion.
_STEADY = {"regular": 0.75, "irregular": 0.5}
# A burst has passed once the last quarter of the time has under this share of the strongest one's motion.
_PASSED = 0.3
# In fewer periods than this, waves cannot be seen to be steady.
_FEWEST_WAVES = 8
# With any of these, the analysis itself doubts the waves.
_DOUBTS = {"unsteady", "energy_gain"}


class Unsettled(NamedTuple):
    """A few `words` for the screen, and the reason in full."""

    words: str
    reason: str


ARRIVING = Unsettled("waves arriving", "The waves are not yet steady at every probe, so the value would be wrong.")
_FADING = Unsettled("waves dying down", "The waves are dying down, so the value would be wrong. See the Review tab.")
_UNSTEADY = Unsettled("not steady", "The waves are changing too much for a value that can be trusted.")


def _quarters(trace: Trace) -> np.ndarray:
    return np.array([part.std() for part in np.array_split(trace.level, 4)])


def _after_the_signal(seen: Window, driven: Window, tank: Tank) -> bool:
    """Whether the end of the paddle's motion may have reached the nearest probe."""
    return seen[1] > driven[1] + min(probe.x for probe in tank.probes) / np.sqrt(tank.gravity * tank.depth)


def unsettled(
    result: Result, states: Mapping[str, ProbeState], seen: Window, driven: Window | None
) -> Unsettled | None:
    """`seen` is the time that was analysed. `driven` is when a signal that is being played has its full height."""
    if result.kind is None:
        return None
    if faulty := [name for name, state in states.items() if state.state == BAD and result.probes[name].window]:
        return Unsettled(
            f"check {join_names(faulty, most=2)}", f"The value would rest on a faulty probe: {join_names(faulty)}."
        )
    sound = [p.trace for name, p in result.probes.items() if p.trace and states[name].state != BAD]
    motion = np.array([_quarters(trace) for trace in sound if np.isfinite(trace.level).all()]).reshape(-1, 4)
    shares = motion / np.maximum(motion.max(axis=1, keepdims=True), 1e-300)
    if not shares.size or any(p.window is None for name, p in result.probes.items() if states[name].state != BAD):
        return ARRIVING
    codes, typical = {warning.code for warning in result.warnings}, np.median(shares, axis=0)
    if result.kind == "burst":
        return ARRIVING if "burst_cut_off" in codes or typical[-1] > _PASSED else None
    if driven and _after_the_signal(seen, driven, result.tank):
        return _FADING
    # Regular waves are analysed in a window of their own choosing, and a sea over all the time.
    judged = slice(2, None) if result.kind == "regular" else slice(None)
    if typical[judged].min() < _STEADY[result.kind] or shares[:, judged].min() < _PASSED:
        return ARRIVING if typical[0] < typical[-1] else _FADING
    if result.period and seen[1] - seen[0] < _FEWEST_WAVES * result.period.value:
        return ARRIVING
    return _UNSTEADY if codes & _DOUBTS else None
