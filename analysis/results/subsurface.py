"""What sensors below the surface give: profilers, turbulence, and each window of a long deployment."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..probes.traces import Window
from ..signal.uncertainty import Measured
from .channels import SurfaceSpectrum
from .quantities import quantity


@dataclass(frozen=True)
class WavenumberAgreement:
    """How well a measured wavenumber agrees with that by dispersion, over a profiler's short windows.

    Attributes
    ----------
    windows : int
        The number of windows in which both were found.
    mean_squared_error : float
        The mean of their squared difference, in rad²/m².
    squared_correlation : float or None
        The square of their correlation. It needs three windows.
    slope : float
        The slope of the line through zero that fits the one against the other.
    """

    windows: int
    mean_squared_error: float
    squared_correlation: float | None
    slope: float


@dataclass(frozen=True, eq=False)
class DepthDecayFit:
    """The `variance` (m²/s²) at each `height` above the bed, and the curve that was `fitted` to it, for a figure."""

    height: Floats = field(repr=False)
    variance: Floats = field(repr=False)
    fitted: Floats = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProfilerResult:
    """What an upward-looking profiler gives. A value that was not measured is None.

    Attributes
    ----------
    depth : Measured
        The depth (m), from the profiler's pressure.
    direction : Measured
        The direction of travel, in degrees from the head's x towards its y.
    current : Measured
        The current (m/s) along that direction, as the mean over the cells.
    hm0, tp : Measured
        The significant height (m) and the peak period (s), from the top cell.
    hm0_by_pressure, hm0_by_decay, hm0_by_slanted_beams : Measured
        Three further estimates of the height (m).
    frequency : Measured
        The mean frequency (Hz) of the top cell's velocity spectrum.
    wavenumber_by_dispersion, wavenumber_by_decay, wavenumber_by_lag : Measured
        Three independent estimates of the wavenumber (rad/m) at that frequency.
    wavenumber_by_slanted_beams, wavenumber_of_the_peak : Measured
        The wavenumbers (rad/m) from the decay in the slanted beams, and from that of the spectrum's peak alone.
    ranges : tuple of float
        The distances (m) from the head to the lowest and the highest cell that were used.
    band : tuple of float
        The frequencies (Hz) between which the wavenumbers were found.
    lags : tuple of float
        The time (s) by which the beams of each of the two pairs differ, in the top cell.
    wavenumbers : mapping of str to tuple of float
        The three main wavenumbers in each short window.
    agreement : mapping of str to WavenumberAgreement
        How well those by decay and by lag agree with that by dispersion.
    """

    depth: Measured | None = quantity("Depth")
    direction: Measured | None = quantity("Direction of travel")
    current: Measured | None = quantity("Current along the waves")
    hm0: Measured | None = quantity("Hm0")
    tp: Measured | None = quantity("Peak period")
    hm0_by_pressure: Measured | None = quantity("Hm0, by pressure")
    hm0_by_decay: Measured | None = quantity("Hm0, by decay")
    hm0_by_slanted_beams: Measured | None = quantity("Hm0, by the slanted beams' decay")
    frequency: Measured | None = quantity("Mean frequency of the velocity")
    wavenumber_by_dispersion: Measured | None = quantity("Wavenumber, by dispersion")
    wavenumber_by_decay: Measured | None = quantity("Wavenumber, by decay")
    wavenumber_by_lag: Measured | None = quantity("Wavenumber, by lag")
    wavenumber_by_slanted_beams: Measured | None = quantity("Wavenumber, by the slanted beams' decay")
    wavenumber_of_the_peak: Measured | None = quantity("Wavenumber of the peak, by decay")
    ranges: tuple[float, float] | None = None
    band: tuple[float, float] | None = None
    lags: tuple[float, float] | None = None
    wavenumbers: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    agreement: Mapping[str, WavenumberAgreement] = field(default_factory=dict)
    surface_spectrum: SurfaceSpectrum | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    decay_fits: Mapping[str, DepthDecayFit] = field(default_factory=dict, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class VelocitySpectrum:
    """The inertial subrange of one component of a velocity.

    Attributes
    ----------
    band : tuple of float
        The frequencies (Hz) between which the -5/3 law was fitted.
    slope, slope_u95 : float
        The exponent that fits best there, and its 95 % uncertainty.
    noise : float
        The density (m²/s²/Hz) of the noise.
    dissipation : float or None
        The dissipation (W/kg), if the slope supports one.
    """

    band: tuple[float, float]
    slope: float
    slope_u95: float
    noise: float
    dissipation: float | None
    level: float = field(repr=False, metadata=NOT_IN_JSON)
    frequency: Floats = field(repr=False, metadata=NOT_IN_JSON)
    density: Floats = field(repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class TurbulenceResult:
    """The turbulence for a unit of mass, in axes along the mean flow. A value that was not measured is None.

    Attributes
    ----------
    speed : Measured
        The size of the mean velocity, in m/s.
    kinetic_energy : Measured
        Half the sum of the three variances, less the noise, in m²/s².
    reynolds_stress : Measured
        The mean of -u'w', in m²/s².
    dissipation : Measured
        The rate of dissipation, in W/kg.
    components : mapping of str to VelocitySpectrum
        The fits to the spectra of `u`, `v` and `w`.
    """

    speed: Measured | None = quantity("Mean speed")
    kinetic_energy: Measured | None = quantity("Turbulent kinetic energy")
    reynolds_stress: Measured | None = quantity("Reynolds stress")
    dissipation: Measured | None = quantity("Dissipation")
    components: Mapping[str, VelocitySpectrum] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class WindowResult:
    """One burst or window of a long deployment.

    Attributes
    ----------
    window : tuple of float
        Its start and its end, in seconds on the record's clock.
    values : mapping of str to Measured
        Its values by their paths, such as `channels.p.hm0`.
    unmeasured : mapping of str to str
        The reasons for the missing values, by their paths.
    warnings : tuple of str
        The codes of its warnings.
    """

    window: Window
    values: Mapping[str, Measured]
    unmeasured: Mapping[str, str]
    warnings: tuple[str, ...]
