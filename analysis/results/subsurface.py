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
    """A wavenumber against that by dispersion, over the windows. The slope is that of a line through zero."""

    windows: int
    mean_squared_error: float
    squared_correlation: float | None
    slope: float


@dataclass(frozen=True, eq=False)
class DepthDecayFit:
    """The variance (m²/s²) at each height above the bed, and what was fitted to it."""

    height: Floats = field(repr=False)
    variance: Floats = field(repr=False)
    fitted: Floats = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProfilerResult:
    """`direction` is that of travel, from the head's x towards its y. `current` is along it, over the `ranges` used.

    `lags` (s) are those of the two pairs of beams in the top cell. `wavenumbers` has those of each short window.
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
    _cut: SurfaceSpectrum | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    decay_fits: Mapping[str, DepthDecayFit] = field(default_factory=dict, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class VelocitySpectrum:
    """One velocity's spectrum. It has a `dissipation` only if its `slope` within the `band` (Hz) supports one.

    `noise` is the floor of its density, and the law is `_level` f^(-5/3) above that.
    """

    band: tuple[float, float]
    slope: float
    slope_u95: float
    noise: float
    dissipation: float | None
    _level: float = field(repr=False, metadata=NOT_IN_JSON)
    _frequency: Floats = field(repr=False, metadata=NOT_IN_JSON)
    _density: Floats = field(repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, eq=False, kw_only=True)
class TurbulenceResult:
    """Per unit of mass, in axes along the mean flow. `reynolds_stress` is minus the mean of u'w'."""

    speed: Measured | None = quantity("Mean speed")
    kinetic_energy: Measured | None = quantity("Turbulent kinetic energy")
    reynolds_stress: Measured | None = quantity("Reynolds stress")
    dissipation: Measured | None = quantity("Dissipation")
    components: Mapping[str, VelocitySpectrum] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class WindowResult:
    """One burst or window of a deployment. `values` and `unmeasured` go by paths, such as `channels.p.hm0`."""

    window: Window
    values: Mapping[str, Measured]
    unmeasured: Mapping[str, str]
    warnings: tuple[str, ...]
