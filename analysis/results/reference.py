"""What a run of the same waves without the model has given to a run with it."""

from dataclasses import dataclass

from ..signal.spectra import Spectrum
from ..signal.uncertainty import Measured
from .quantities import quantity

# This is the name of the part in a Result, and the group of the reference run's probes.
REFERENCE = "reference"


@dataclass(frozen=True, eq=False, kw_only=True)
class ReferenceResult:
    """The undisturbed wave at the model's place. If the reference run could not be used, every value is None.

    Attributes
    ----------
    undisturbed_height, undisturbed_period : Measured
        The height (m) and the period (s) of that wave. In a sea they are Hm0 and Tp.
    lag : Measured
        How much later (s) the waves come in this run than in the reference run.
    wave_ratio : Measured
        The size of this run's waves over that of the reference's, by a probe or a paddle that both have recorded.
    probes : tuple of str
        The probes of the reference run that give the wave.
    x, depth : float
        The position of the one that is nearest to the model, and the depth (m) for which the height is given.
    spectrum : Spectrum
        The spectrum of an undisturbed sea.
    """

    undisturbed_height: Measured | None = quantity("Undisturbed height", "m")
    undisturbed_period: Measured | None = quantity("Undisturbed period", "s")
    lag: Measured | None = quantity("Lag behind it", "s")
    wave_ratio: Measured | None = quantity("This run's waves / its waves", "")
    probes: tuple[str, ...] = ()
    x: float | None = None
    depth: float | None = None
    spectrum: Spectrum | None = None
