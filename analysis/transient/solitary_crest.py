"""Single crests in a trace: where they are, how much energy they carry, and parting two that overlap."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats
from ..probes.solitary import HALF_WIDTH
from ..probes.traces import Trace, Window
from ..signal.time_series import running_mean

# All but a thousandth of a solitary wave's energy passes within this many widths of its crest.
REACH = 1.5
# The waves that trail a crest have passed once the motion is under this share of the crest's.
PASSED = 0.04
# An echo's crest comes no sooner than this share of the time that the wave needs for its way.
SOONEST = 0.8
_FIT_STEPS = 30


@dataclass(frozen=True)
class Hump:
    """A crest's `time` (s), its `height` above still water, and its `width` (s) at half of that."""

    time: float
    height: float
    width: float

    @property
    def gate(self) -> Window:
        """When it passes."""
        return self.time - REACH * self.width, self.time + REACH * self.width

    def at(self, time: Floats) -> Floats:
        """Its elevation, as sech²."""
        return self.height / np.cosh(np.clip(HALF_WIDTH * (time - self.time) / self.width, -40, 40)) ** 2


def times(trace: Trace, part: slice) -> Floats:
    """Of these samples."""
    return trace.start + np.arange(part.start, part.stop) / trace.rate


def first_hump(trace: Trace, y: Floats, within: Window) -> Hump | None:
    """The first crest that is over half as high as any `within` the window. It is timed by the middle of its top."""
    part = trace.part(within)
    if part.stop - part.start < 3 or (most := y[part].max()) <= 0:
        return None
    first = part.start + int(np.argmax(y[part] > 0.55 * most))
    falls = y[first : part.stop] < 0.8 * np.maximum.accumulate(y[first : part.stop])
    top = first + int(np.argmax(y[first : first + (int(np.argmax(falls)) or falls.size)]))

    def above(share: float) -> slice:
        low = np.flatnonzero(y < share * y[top])
        return slice(int(low[low < top].max(initial=-1)) + 1, int(low[low > top].min(initial=y.size)))

    cap, half = above(0.8), above(0.5)
    time = float(np.average(times(trace, cap), weights=y[cap] - 0.8 * y[top] + 1e-300))
    height = float(y[top])
    if cap.stop - cap.start > 4:  # a parabola through the top, which noise does not raise
        degree = 4 if cap.stop - cap.start > 9 else 2
        height = float(np.polyval(np.polyfit(times(trace, cap) - time, y[cap], degree), 0))
    rising, falling = time - times(trace, half)[0], times(trace, half)[-1] - time
    return Hump(time, height, min(rising + falling, 2.2 * rising) + 1 / trace.rate)  # an echo may lengthen its back


def parted(trace: Trace, y: Floats, hump: Hump, delay: float) -> tuple[Hump, Hump, float]:
    """A crest and its echo, about `delay` later, as the two sech² that fit best; and the rms that they leave."""
    part = trace.part((hump.time - delay - REACH * hump.width, hump.time + delay + REACH * hump.width))
    t, scale = times(trace, part), np.array([hump.width, hump.height, hump.width] * 2)

    def left(numbers: Floats) -> Floats:
        return y[part] - Hump(*numbers[:3]).at(t) - Hump(*numbers[3:]).at(t)

    def fitted(numbers: Floats) -> Floats:
        for _ in range(_FIT_STEPS):
            slopes = np.array([left(numbers) - left(numbers + 1e-5 * step) for step in np.diag(scale)]) / 1e-5
            normal = slopes @ slopes.T
            step = np.linalg.solve(normal + 1e-5 * np.trace(normal) * np.eye(6), slopes @ left(numbers))
            numbers = numbers + scale * np.clip(step, -0.2, 0.2)
            numbers[[1, 2, 4, 5]] = np.maximum(numbers[[1, 2, 4, 5]], 1e-3 * scale[[1, 2, 4, 5]])
            numbers[3] = max(numbers[3], numbers[0] + SOONEST * delay)  # or it would serve to reshape the first crest
        return numbers

    # The two may have merged into one crest, which then lies between them.
    starts = [(hump.time - early, 0.8 * hump.height, hump.width) for early in (0, delay / 2)]
    fits = [fitted(np.array([*first, first[0] + delay, 0.5 * hump.height, hump.width])) for first in starts]
    best = min(fits, key=lambda numbers: float(left(numbers) @ left(numbers)))
    return Hump(*best[:3].tolist()), Hump(*best[3:].tolist()), float(np.sqrt(np.mean(left(best) ** 2)))


def passage(trace: Trace, y: Floats, start: float, due: Window, limit: float, width: float) -> tuple[Window, float]:
    """From `start` until the waves that peak when `due` have passed, or until `limit`.

    Also gives the motion at that end, as a share of the peak's.
    """
    part = trace.part((start, limit))
    if part.stop - part.start < 3:
        return (start, limit), 1.0
    t, size = times(trace, part), max(round(width * trace.rate), 1)
    motion = np.sqrt(running_mean(y[part] ** 2, size) / running_mean(np.ones(t.size), size))
    peak = int(np.argmax(motion * (t >= due[0]) * (t <= due[1])))
    calm = np.flatnonzero(running_mean(motion[peak:], 2 * size) < PASSED * motion[peak])
    end = peak + int(calm[0]) if calm.size else t.size - 1
    return (start, float(t[end])), float(motion[end] / max(motion[peak], 1e-300))


def level_under(trace: Trace, y: Floats, hump: Hump) -> float:
    """How far from still the water may be under a crest: its motion before, and where its trend would have led."""
    part = trace.part((hump.gate[0] - 4 * hump.width, hump.gate[0] - hump.width))
    if part.stop - part.start < hump.width * trace.rate:
        return float(np.sqrt(np.mean(y[part] ** 2))) if part.stop > part.start else 0.0
    return float(np.hypot(np.sqrt(np.mean(y[part] ** 2)), np.polyfit(times(trace, part) - hump.time, y[part], 1)[1]))


def standing_share(trace: Trace, y: Floats, gate: Window, width: float) -> float:
    """If the level at the gate's end had stood under the whole wave, it would be this share of the energy's root."""
    inside, last = y[trace.part(gate)], y[trace.part((gate[1] - width / 2, gate[1]))]
    return float(abs(last.mean() * inside.sum()) / max(inside @ inside, 1e-300)) if last.size else 0.0


def energy(trace: Trace, y: Floats, gate: Window) -> float:
    """What passes in the gate, over that of a small wave as high in this depth: ∫ η² dt, times the speed over √(gh)."""
    inside = y[trace.part(gate)]
    speed = np.sqrt(1 + max(inside.max(initial=0), 0) * trace.calibrated / trace.depth)
    return float(inside @ inside / trace.rate * speed)
