"""What the channels of a model give: responses to the waves, free decay, forced motion, and power."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..prediction import Difference
from ..probes.traces import Window
from ..signal.uncertainty import Measured
from .quantities import quantity


@dataclass(frozen=True, eq=False)
class ResponseCurves:
    """Against `frequency` (Hz). The RAO and the phase are NaN where the coherence is low; a burst has no coherence."""

    frequency: Floats = field(repr=False)
    rao: Floats = field(repr=False)
    rao_u95: Floats = field(repr=False)
    phase: Floats = field(repr=False)
    coherence: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class PlotData:
    """A channel's `values` through the run, NaN where lost; and what was `fitted` to them, at `fitted_time`."""

    time: Floats = field(repr=False)
    values: Floats = field(repr=False)
    fitted_time: Floats | None = field(default=None, repr=False)
    fitted: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class SurfaceSpectrum:
    """A sensor's own spectrum with its noise `floor`, and the surface's, of which only the `band` (Hz) is used."""

    unit: str
    frequency: Floats = field(repr=False)
    measured: Floats = field(repr=False)
    floor: float
    surface: Floats = field(repr=False)
    band: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelResult:
    """In the SI `unit`. An RAO is for a metre of wave amplitude, and a phase is a lead in degrees over the wave at `x`.

    `differences` hold the RAO and the phase against theory. `damping_ratio` is for swings of `at_amplitude`.
    A pressure gives the surface within the `band` (Hz). Of a velocity, samples were `dropped` as poor, or as `spikes`.
    """

    kind: str
    axis: str | None
    unit: str | None = None
    x: float | None = None
    window: Window | None = None
    rao: Measured | None = quantity("RAO")
    phase: Measured | None = quantity("Phase")
    mean: Measured | None = quantity("Mean")
    amplitude: Measured | None = quantity("Amplitude")
    rao_per_slope: Measured | None = quantity("RAO per wave slope")
    motion_rao: Measured | None = quantity("RAO of the motion")
    motion_phase: Measured | None = quantity("Phase of the motion")
    mean_by_momentum: Measured | None = quantity("Drift force, from Kr and Kt")
    natural_period: Measured | None = quantity("Natural period")
    linear_damping: Measured | None = quantity("Linear damping")
    quadratic_damping: Measured | None = quantity("Quadratic damping")
    damping_ratio: Measured | None = quantity("Damping ratio")
    added_mass: Measured | None = quantity("Added mass")
    damping: Measured | None = quantity("Damping")
    depth: Measured | None = quantity("Depth")
    hm0: Measured | None = quantity("Hm0")
    tp: Measured | None = quantity("Peak period")
    current: Measured | None = quantity("Mean velocity")
    orbital_velocity: Measured | None = quantity("Orbital velocity")
    band: tuple[float, float] | None = None
    dropped: int | None = None
    spikes: int | None = None
    at_amplitude: float | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    differences: Mapping[str, Difference] = field(default_factory=dict)
    _cut: SurfaceSpectrum | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    _drawn: PlotData | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class PowerResult:
    """`unaccounted` is the share of the flume's incident power that is neither reflected, transmitted nor absorbed."""

    absorbed: Measured | None = quantity("Absorbed power")
    incident_flux: Measured | None = quantity("Incident energy flux")
    capture_width: Measured | None = quantity("Capture width")
    capture_ratio: Measured | None = quantity("Capture width / width")
    unaccounted: Measured | None = quantity("Other losses")
