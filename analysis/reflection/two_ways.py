"""What a separation hands on: the waves that travel each way at one group, and their ratios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...theory.waves.dispersion import action_flux
from ..methods.both_sides import AtStructure, Wave
from ..methods.uncertainty import Measured, Trials
from ..probes.traces import Trace


@dataclass(frozen=True, eq=False)
class TwoWays:
    """Heights for each trial at one group. Where `backward` could not be separated, `forward` is the probes' own.

    `doubts` are standard uncertainties of backward over forward that the trials do not hold, by their source.
    `forward_at` gives the forward wave at any x.
    """

    traces: tuple[Trace, ...]
    forward: Floats
    backward: Floats | None
    method: str
    waves: AtStructure
    doubts: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    forward_at: Callable[[float], Wave] | None = field(default=None, kw_only=True)

    @property
    def reflection(self) -> float | None:
        """Backward over forward, as measured."""
        return None if self.backward is None else float(self.backward[0] / self.forward[0])


@dataclass(frozen=True)
class Echo:
    """The shares of the windows in front and behind that the beach's echo may be in.

    If it is `steady`, it fills both, and the four waves at the structure belong together.
    """

    front: float = 1.0
    behind: float = 1.0
    steady: bool = True


@dataclass(frozen=True, eq=False)
class Ratio:
    """Kr or Kt for each trial, how it was found, and the standard uncertainties that the trials do not hold."""

    values: Floats
    method: str
    doubts: Mapping[str, float]

    def measured(self, trials: Trials) -> Measured:
        """With all its uncertainty."""
        return trials.measured(self.values, "1", self.method, **self.doubts)


def flux_ratios(tank: Tank, period: float, before: float, behind: float) -> tuple[float, float]:
    """What a reflected and a transmitted wave carry, over an incident one as high: 1 and cg2/cg1 in still water."""
    incident, reflected, transmitted = (
        action_flux(2 * np.pi / period, depth, sign * current_at(tank, depth), tank.gravity)
        for depth, sign in ((before, 1), (before, -1), (behind, 1))
    )
    return float(reflected / incident), float(transmitted / incident)
