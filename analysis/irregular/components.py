"""Wave groups: a few steady frequencies, each with its own height, Kr and Kt."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Flags
from ...tank import Tank
from ..methods.uncertainty import Measured, combined
from ..reflection.beach_echo import of_the_structure
from ..reflection.two_ways import Echo, Ratio
from ..results.sea import Component
from .lines import Lines
from .separating.errors import Errors
from .separating.split import LEAST_RESOLVED, Split

# A steady wave's variance lies within this many lines of its frequency, even if echoes have made it grow.
REACH = 8
# Its frequency is known to this share of the step between lines, as a standard uncertainty.
_WITHIN_A_STEP = 0.1


def _period(lines: Lines, own: Flags, front: Split) -> Measured:
    weights = np.mean(np.abs(lines.of(front.traces)) ** 2, axis=1) * own
    mean, top = (float(np.average(lines.frequency, weights=(weights / weights.max()) ** power)) for power in (1, 2))
    errors = {"resolution": _WITHIN_A_STEP * lines.step / mean**2, "shape": abs(top - mean) / mean**2}
    return combined(1 / mean, "s", "from the mean frequency of this wave's Fourier components", errors)


def _component(lines: Lines, own: Flags, front: Split, behind: Split | None, errors: Errors, tank: Tank) -> Component:
    def resolves(split: Split) -> bool:
        return bool(split.variance @ (own & split.resolved) > LEAST_RESOLVED * (split.variance @ own))

    period = _period(lines, own, front)
    if not resolves(front) or (front.backward is None and len(front.traces) > 1):
        return Component(period, None, None, None)
    incident, kr, kt = front.waves.forward.variance(own), None, None
    if front.backward is not None:
        kr = Ratio(np.sqrt(front.waves.backward.variance(own) / incident), front.method, front.doubts)
    if behind and resolves(behind):
        method = f"divided by the incident height: {behind.method}"
        kt = Ratio(np.sqrt(behind.waves.forward.variance(own) / incident), method, {})
        kr, kt = of_the_structure(kr, kt, front, behind, tank, Echo(), own)
    height = errors.trials.measured(np.sqrt(8 * incident), "m", "twice the amplitude of this incident wave")
    return Component(period, height, *(ratio and ratio.measured(errors.trials) for ratio in (kr, kt)))


def components(
    frequencies: Sequence[float], lines: Lines, front: Split | None, behind: Split | None, errors: Errors, tank: Tank
) -> tuple[Component, ...]:
    """By rising frequency. Each takes the lines that are near it, and nearer to it than to any other."""
    if front is None or not frequencies:
        return ()
    apart = np.abs(lines.frequency - np.array(frequencies)[:, None])
    own = (apart <= REACH * lines.step) & (apart == apart.min(axis=0))
    return tuple(_component(lines, each, front, behind, errors, tank) for each in own if each.any())
