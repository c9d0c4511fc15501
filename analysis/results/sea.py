"""What an irregular run gives beyond single values: spectra, curves, fits and time series."""

from dataclasses import dataclass, field

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..signal.crossings import WaveTable
from ..signal.spectra import Spectrum
from ..signal.uncertainty import Measured
from .quantities import quantity

# A sea that is further than this share from its target's Hm0 or Tp has missed it.
TARGET_TOLERANCE = 0.05


@dataclass(frozen=True)
class JonswapShape:
    """A JONSWAP spectrum, which is Pierson and Moskowitz's if `gamma` is one.

    `misfit` is the integral of |measured - this spectrum|, divided by m0.
    """

    hm0: float
    tp: float
    gamma: float
    misfit: float


@dataclass(frozen=True, eq=False)
class CoefficientCurves:
    """Values by `frequency` (Hz). They are NaN where the waves are too small, or the probes cannot resolve them."""

    frequency: Floats = field(repr=False)
    kr: Floats = field(repr=False)
    kt: Floats = field(repr=False)
    celerity: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class RunningEstimates:
    """The estimates if the window ended at each `time` (s). They are `settled` if they keep still in its last third."""

    time: Floats = field(repr=False)
    hm0: Floats = field(repr=False)
    kr: Floats = field(repr=False)
    kt: Floats = field(repr=False)
    settled: bool


@dataclass(frozen=True, eq=False)
class ElevationSeries:
    """The separated elevations (m) in the band, each at the first probe of its own side of the structure."""

    time: Floats = field(repr=False)
    incident: Floats = field(repr=False)
    reflected: Floats = field(repr=False)
    transmitted: Floats = field(repr=False)


@dataclass(frozen=True)
class LongWaves:
    """Hm0 (m) of the waves in a `band` (Hz) below half the peak frequency, at the first upstream probe."""

    band: tuple[float, float]
    bound: Measured
    free_incident: Measured
    free_reflected: Measured


@dataclass(frozen=True)
class SteadyComponent:
    """One of the steady waves that make up groups. A value is None where the probes cannot give it."""

    period: Measured
    incident_height: Measured | None
    kr: Measured | None
    kt: Measured | None


@dataclass(frozen=True)
class HeightExceedance:
    """The `height` (m) that the incident waves exceed with this `probability`, and the same by two distributions.

    `battjes_groenendijk` is None where the waves have crossed no foreshore.
    """

    probability: float
    height: float
    rayleigh: float
    battjes_groenendijk: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class IncidentWaves:
    """The statistics of the incident sea's single `waves`, at `x` (m) and in that `depth` (m).

    `elevation` is the series that they were cut from, which is NaN where unknown, and `hm0` is four times its standard
    deviation. `foreshore_slope` is tan α of a foreshore that the waves have crossed. `at_toe` has the same statistics
    at the toe of the structure.

    Attributes
    ----------
    height_significant, period_significant : Measured
        The mean height and the mean period of the highest third of the waves.
    height_2pc : Measured
        The height that 2 % of the waves exceed.
    height_max, crest_max : Measured
        The greatest height, and the highest crest above the mean level.
    period_mean : Measured
        The mean period of all the waves.
    """

    x: float
    depth: float
    foreshore_slope: float | None
    waves: int
    hm0: float
    height_significant: Measured | None = quantity("Incident H1/3", "m")
    height_2pc: Measured | None = quantity("Incident H2%", "m")
    height_max: Measured | None = quantity("Incident Hmax", "m")
    crest_max: Measured | None = quantity("Highest incident crest", "m")
    period_significant: Measured | None = quantity("Incident T1/3", "s")
    period_mean: Measured | None = quantity("Mean incident period", "s")
    exceedance: tuple[HeightExceedance, ...]
    at_toe: "IncidentWaves | None" = None
    wave_table: WaveTable = field(repr=False, metadata=NOT_IN_JSON)
    time: Floats = field(repr=False, metadata=NOT_IN_JSON)
    elevation: Floats = field(repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sea:
    """The spectra of an irregular run over its `band` (Hz), and all that follows from them.

    `unresolved` lists, for each group of probes, the ranges of frequency (Hz) that their spacing cannot separate.
    """

    band: tuple[float, float]
    repeats: int | None
    unresolved: dict[str, list[tuple[float, float]]]
    incident: Spectrum | None
    reflected: Spectrum | None
    transmitted: Spectrum | None
    jonswap: JonswapShape | None
    pierson_moskowitz: JonswapShape | None
    target: JonswapShape | None
    curves: CoefficientCurves
    running: RunningEstimates
    incident_waves: IncidentWaves | None = None
    long_waves: LongWaves | None = None
    components: tuple[SteadyComponent, ...] = ()
    series: ElevationSeries = field(metadata=NOT_IN_JSON)
