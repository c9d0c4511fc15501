"""A probe's zero that jumps and stays there, as when the probe slips or its amplifier is set to zero again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....plumbing import Floats, Notice, Warned, listed
from ...methods.signals import largest_change
from ...probes.traces import Trace
from .spikes import BLOCK, LEAST_JUMP

# A jump is this many times the root mean square of the kinks in the signal around it.
STANDS_OUT = 6.0
# The mean level, over at most the first share of the record on each side, shifts by the jump within the second.
_AVERAGED, _STAYS = 1 / 6, 0.4
# A trace with more jumps than this has some other fault.
_MOST_TRIED = 8


def _mean(level: Floats) -> float:
    return float(np.average(level, weights=np.hanning(level.size)))


def _jumps(trace: Trace) -> dict[int, float]:
    """The size of each, by the first sample after it. It is what a step has more than the two steps beside it."""
    y, found = trace.level, {}
    if largest_change(y, order=3) / 2 <= (least := LEAST_JUMP * np.ptp(y) / 2):
        return found
    kinks = np.pad(np.diff(y, 3) / -2, 2)
    for _ in range(_MOST_TRIED):
        size = float(kinks[at := int(np.argmax(np.abs(kinks)))])
        if abs(size) <= least:
            break
        kinks[at - 2 : at + 3], reach = 0, min(at, y.size - at, int(_AVERAGED * y.size))
        near = slice(at - BLOCK, at + BLOCK)
        if reach < BLOCK or trace.lost[near].any() or abs(size) < STANDS_OUT * kinks[near].std():
            continue
        if abs(_mean(y[at : at + reach]) - _mean(y[at - reach : at]) - size) < _STAYS * abs(size):
            found[at] = size
    return dict(sorted(found.items()))


def without_jumps(traces: Sequence[Trace]) -> Warned[list[Trace]]:
    """They are taken out if just one probe of several has any. A jump that passes every probe is a bore."""
    jumping = {trace: jumps for trace in traces if trace.level.size > 2 * BLOCK and (jumps := _jumps(trace))}
    if len(jumping) != 1 or len(traces) < 2:
        return list(traces), []
    ((trace, jumps),) = jumping.items()
    steps, unit = np.zeros(trace.level.size), "mm" if trace.calibrated else "mV"
    steps[list(jumps)] = list(jumps.values())
    level = trace.level - np.cumsum(steps)
    mended = replace(trace, level=np.where(trace.lost, level[~trace.lost].mean(), level))
    each = (f"by {1000 * size:+.3g} {unit} at {trace.start + at / trace.rate:.1f} s" for at, size in jumps.items())
    message = (
        f"The mean level at probe {trace.name} jumps {listed(each)}, but not at the other probes. "
        "The jump was removed. Check that the probe is clamped, and calibrate it."
    )
    return [mended if own is trace else own for own in traces], [Notice("level_jump", message)]
