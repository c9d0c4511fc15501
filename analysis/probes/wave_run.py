"""A run whose probes have been cleaned, as the methods for regular waves, seas and bursts receive it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...tank import Tank
from ...tank.setup.model import AnalysisSettings
from ..signal.spectra import Periodogram, fundamental_frequency
from ..signal.uncertainty import Unmeasured
from .solitary import LoneCrests
from .traces import Trace, comparable_traces


@dataclass(frozen=True, eq=False)
class WaveRun:
    """The working probes of a run that has waves.

    Attributes
    ----------
    traces, periodograms
        The cleaned traces by rising x, and the periodogram of each by its name.
    peak
        The frequency (Hz) with the most variance per octave.
    baseline
        Whether the set-up has downstream probes, working or not.
    until
        The time (s) until which the paddle is known to have run at full height.
    components
        The frequencies (Hz) of the steady waves that make up wave groups.
    lone_crests
        The crests at the first probe, if they are solitary waves or a cnoidal train.
    focused
        Whether the signal that was played is known to be a focused wave.
    has_reference
        Whether another run gives the incident wave, so that these probes need not.
    undisturbed
        Whether these are the waves of a reference run, on the clock of a run with a model.
    no_phase
        The reason, if that clock is too unsure for a phase.
    """

    traces: list[Trace]
    periodograms: dict[str, Periodogram]
    peak: float
    tank: Tank
    settings: AnalysisSettings
    baseline: bool
    until: float = np.inf
    components: tuple[float, ...] = ()
    lone_crests: LoneCrests | None = None
    focused: bool = False
    has_reference: bool = False
    undisturbed: bool = False
    no_phase: Unmeasured | None = None

    @property
    def spectra(self) -> list[Periodogram]:
        """The periodograms of the probes whose heights can be compared."""
        return [self.periodograms[trace.name] for trace in comparable_traces(self.traces)]

    @cached_property
    def fundamental(self) -> float:
        """The peak frequency (Hz), or the frequency of which the peak is a harmonic."""
        lowest = self.settings.band[0] if self.settings.band else 0
        return fundamental_frequency(self.spectra, self.peak, lowest)

    @property
    def strongest(self) -> float:
        """The peak or the fundamental (Hz), whichever has more variance. The peak may be a cnoidal wave's harmonic."""

        def variance_near(frequency: float) -> float:
            return sum(spectrum.variance(0.9 * frequency, 1.1 * frequency) for spectrum in self.spectra)

        return self.peak if self.peak == self.fundamental else max(self.peak, self.fundamental, key=variance_near)
