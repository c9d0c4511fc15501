"""What the channels of a model give: statistics and peaks, responses to the waves, decay, forced motion and power."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Self

from ...plumbing import Flags, Floats, Indices
from ...plumbing.json_documents import NOT_IN_JSON
from ..prediction import Difference
from ..probes.traces import Window
from ..signal.uncertainty import Measured
from .quantities import quantity

# These measured values and these counts come from a channel's own samples, and need no incident wave.
LEVEL_STATISTICS = ("static", "minimum", "maximum", "std", "equivalent_range")
PEAK_STATISTICS = ("peak_2pc", "peak_250", "rise_time", "impulse")
STATISTICS = (*LEVEL_STATISTICS, *PEAK_STATISTICS)
COUNTS = ("peak_count", "slack_count")


@dataclass(frozen=True, eq=False)
class ResponseCurves:
    """A channel's response against frequency, in a sea or a burst. Each array is NaN where there are too few waves.

    Attributes
    ----------
    frequency : ndarray
        The frequencies, in Hz.
    rao, rao_u95 : ndarray
        The response to a metre of wave amplitude, and its 95 % uncertainty. They are NaN where the coherence is low.
    phase : ndarray
        The lead over the incident wave, in degrees.
    coherence : ndarray
        The share of the channel's variance that follows the incident wave.
    """

    frequency: Floats = field(repr=False)
    rao: Floats = field(repr=False)
    rao_u95: Floats = field(repr=False)
    phase: Floats = field(repr=False)
    coherence: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class PlotData:
    """A channel's `values` through the run, which are NaN where lost, and any curve that was `fitted` to them."""

    time: Floats = field(repr=False)
    values: Floats = field(repr=False)
    fitted_time: Floats | None = field(default=None, repr=False)
    fitted: Floats | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class SurfaceSpectrum:
    """The spectrum that a sensor has `measured` with its noise `floor`, and that of the `surface`, for a figure.

    The sensor reads in the `unit`. Only the frequencies within the `band` (Hz) are used.
    """

    unit: str
    frequency: Floats = field(repr=False)
    measured: Floats = field(repr=False)
    floor: float
    surface: Floats = field(repr=False)
    band: tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Events:
    """Arrays with one entry for each event of a channel, in the order of time. What is not known is NaN.

    Attributes
    ----------
    time, peak : ndarray
        The time (s) of the event's highest sample, and its height above the static level.
    rise_time, duration : ndarray
        The time (s) from the event's start to its peak, and to its end. An impact that rides on a slower load has the
        rise time of the impact alone.
    impulse : ndarray
        The integral over the event of the signal above the static level.
    rise_samples : ndarray
        The number of samples in the rise.
    impulsive : ndarray
        Whether the event rises abruptly, as an impact or a snap load does.
    saturated : ndarray
        Whether the sensor was at its limit, so that the peak is a lower bound.
    incomplete : ndarray
        Whether a gap, or an end of the record, cuts the event.
    counted : ndarray
        Whether the event came while the waves were counted. Only these belong in an exceedance.
    wave, wave_height, wave_period : ndarray
        The number, the height (m) and the period (s) of the wave that caused the event.
    """

    time: Floats = field(repr=False)
    peak: Floats = field(repr=False)
    rise_time: Floats = field(repr=False)
    duration: Floats = field(repr=False)
    impulse: Floats = field(repr=False)
    rise_samples: Floats = field(repr=False)
    impulsive: Flags = field(repr=False)
    saturated: Flags = field(repr=False)
    incomplete: Flags = field(repr=False)
    counted: Flags = field(repr=False)
    wave: Floats = field(repr=False)
    wave_height: Floats = field(repr=False)
    wave_period: Floats = field(repr=False)

    def __len__(self) -> int:
        return self.time.size

    def __getitem__(self, which: Flags | Indices | slice) -> Self:
        return type(self)(**{column.name: getattr(self, column.name)[which] for column in fields(self)})


@dataclass(frozen=True, eq=False, kw_only=True)
class LargestEvent:
    """The event with the highest peak. The channel's values are above its static level.

    Attributes
    ----------
    start, time, end : float
        When the event starts, has its peak, and ends (s).
    impulsive : bool
        Whether it rises abruptly.
    outline, samples : PlotData
        The channel through the wave before and the wave after, and its samples close to the peak.
    wave : PlotData or None
        The elevation (m) of the waves meanwhile. `wave_source` says where it is from.
    parts : mapping of str to float
        For a `sum`, the value of each of its channels at the time of the peak, above that channel's static level.
    """

    start: float
    time: float
    end: float
    impulsive: bool
    outline: PlotData
    samples: PlotData
    wave: PlotData | None = None
    wave_source: str = ""
    parts: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class ChannelResult:
    """What one channel gives, in SI units. A value that was not measured, or does not apply, is None.

    Attributes
    ----------
    kind, axis, unit : str
        What the channel measures, along or about which axis, and in which unit.
    x : float
        The position (m) whose incident wave the phase refers to.
    window : tuple of float
        The start and the end (s) of the time that was analysed.
    rate : float
        The channel's own sampling rate (Hz), at which its statistics were found.
    static : Measured
        The level in the calm start, such as a pretension or the hydrostatic pressure.
    maximum, minimum, std : Measured
        The highest and the lowest sample, and the standard deviation.
    waves : int
        The number N of waves during which the channel was recorded.
    peak_count : int
        The number of events. They are listed in `events`, and `largest_event` has the highest close up.
    peak_2pc, peak_250 : Measured
        The peak above `static` that 2 % of the N waves exceed, and the mean of the highest N/250 peaks.
    rise_time, impulse : Measured
        The time (s) from the start of the highest event to its peak, and the integral over that event.
    slack_count : int
        How many times a force with a pretension fell to zero.
    equivalent_range : Measured
        The range that does the same fatigue damage in N cycles.
    lower_bounds : tuple of str
        The names of the values that are only lower bounds, as those of a saturated sensor are.
    rao, phase : Measured
        The response to a metre of wave amplitude, and its lead over the incident wave in degrees.
    rao_per_slope : Measured
        A rotation divided by the wave's slope ka.
    motion_rao, motion_phase : Measured
        The RAO and the phase of the motion that a velocity or an acceleration stands for.
    mean, mean_by_momentum : Measured
        The mean in the waves less that in calm water, and the drift force (N) that Kr and Kt give.
    amplitude : Measured
        The amplitude of the first harmonic, in regular waves or forced motion.
    harmonics : tuple of float
        The amplitudes of the first three harmonics.
    coherence : float
        The coherence with the incident wave, at a sea's peak period.
    curves : ResponseCurves
        The response against frequency.
    natural_period, linear_damping, quadratic_damping : Measured
        The undamped period (s), b1 and b2 of a free decay.
    damping_ratio : Measured
        The equivalent damping ratio, for swings of the amplitude `at_amplitude`.
    added_mass, damping : Measured
        The coefficients A and B of a forced motion.
    depth, hm0, tp : Measured
        The depth (m), and the height (m) and the peak period (s) of the waves, over a pressure sensor.
    band : tuple of float
        The frequencies (Hz) between which the pressure was taken to the surface.
    current, orbital_velocity : Measured
        The mean of a velocity, and the amplitude of its waves, in m/s.
    dropped, spikes : int
        How many of a velocity's samples were poor, and how many were spikes.
    differences : mapping of str to Difference
        The RAO, the phase or the orbital velocity against theory.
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
    static: Measured | None = quantity("Static level")
    minimum: Measured | None = quantity("Minimum")
    maximum: Measured | None = quantity("Maximum")
    std: Measured | None = quantity("Standard deviation")
    equivalent_range: Measured | None = quantity("Equivalent range")
    peak_2pc: Measured | None = quantity("Peak, 2 %")
    peak_250: Measured | None = quantity("Peak, 1/250")
    rise_time: Measured | None = quantity("Rise time")
    impulse: Measured | None = quantity("Impulse")
    rate: float | None = None
    waves: int | None = None
    peak_count: int | None = None
    slack_count: int | None = None
    lower_bounds: tuple[str, ...] = ()
    band: tuple[float, float] | None = None
    dropped: int | None = None
    spikes: int | None = None
    at_amplitude: float | None = None
    harmonics: tuple[float, ...] | None = None
    coherence: float | None = None
    curves: ResponseCurves | None = None
    differences: Mapping[str, Difference] = field(default_factory=dict)
    surface_spectrum: SurfaceSpectrum | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    plot_data: PlotData | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    events: Events | None = field(default=None, repr=False, metadata=NOT_IN_JSON)
    largest_event: LargestEvent | None = field(default=None, repr=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class PowerResult:
    """The power that a model absorbs. A value that was not measured is None.

    Attributes
    ----------
    absorbed : Measured
        The mean power, in W.
    incident_flux : Measured
        The energy flux of the incident wave for a metre of crest, in W/m.
    capture_width, capture_ratio : Measured
        The power over that flux (m), and this width over that of the model.
    unaccounted : Measured
        The share of the flume's incident power that is neither reflected, transmitted nor absorbed.
    """

    absorbed: Measured | None = quantity("Absorbed power")
    incident_flux: Measured | None = quantity("Incident energy flux")
    capture_width: Measured | None = quantity("Capture width")
    capture_ratio: Measured | None = quantity("Capture width / width")
    unaccounted: Measured | None = quantity("Other losses")
