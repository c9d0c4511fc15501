"""What the method for each kind of run is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...tank import Tank
from ...tank.setup.model import AnalysisSettings
from ..signal.spectra import Periodogram, fundamental_frequency
from .traces import Trace, comparable_traces


@dataclass(frozen=True, eq=False)
class WaveRun:
    """The working probes by rising x, as they were cleaned.

    `baseline` says that the set-up has downstream probes, working or not. The paddle is known to have run at full
    height `until` then. Wave groups have `components`, the frequencies (Hz) of their steady waves.
    """

    traces: list[Trace]
    periodograms: dict[str, Periodogram]
    peak: float
    tank: Tank
    settings: AnalysisSettings
    baseline: bool
    until: float = np.inf
    components: tuple[float, ...] = ()

    @property
    def spectra(self) -> list[Periodogram]:
        """The periodograms of the comparable probes."""
        return [self.periodograms[trace.name] for trace in comparable_traces(self.traces)]

    @cached_property
    def fundamental(self) -> float:
        """The peak, or the frequency that it is a harmonic of."""
        return fundamental_frequency(self.spectra, self.peak, (self.settings.band or [0])[0])

    @property
    def strongest(self) -> float:
        """Of those two, the one with more variance. The peak is per octave, and may be a cnoidal wave's harmonic."""
        return max((self.peak, self.fundamental), key=lambda f: sum(s.variance(0.9 * f, 1.1 * f) for s in self.spectra))
