"""Calibrating the wavemaker: the incident wave that a signal made, divided by the wave that theory predicts for it.

The gain at a frequency is √(measured variance / predicted variance). How the two are compared depends on the signal:

- Regular waves give one gain, from the incident height.
- A sea that lasts a whole repeat gives a gain for each of its components.
- Any other signal gives a gain for each band of frequency, from the energy of the whole run.

The lag is one number for the run: the shift in time that brings the predicted wave onto the incident one.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Flags, Floats, InputError, Notice
from ...plumbing.files.paths import PathLike, hide_folder
from ...tank import Record, Signal, Tank, read_signal
from ...tank.io.opening import open_record
from ...tank.io.reading import Files
from ...tank.setup.geometry import UPSTREAM
from ...tank.wavemaker.corrections import Correction, smooth_gain
from ...tank.wavemaker.signal import (
    Recipe,
    frequency_range,
    linear_waves,
    long_crested_motion,
    paddle_transfer,
    wavemaker_of,
)
from ...tank.wavemaker.synthesis.target import band_weights
from ...tank.wavemaker.synthesis.wanted import FREE_BAND, MAX_LAG_SECONDS
from ...tank.wavemaker.travel import travel_to
from ...tank.wavemaker.waveforms import flat_top, transform_size
from ...theory import group_velocity, wavenumber
from ...theory.paddles.matching import overall_response
from ..pipeline import analyse
from ..probes.groups import separation_array
from ..probes.traces import Window
from ..results.result import Result
from ..signal.separation import WAVENUMBER_U95
from ..signal.time_series import fast_length
from ..signal.uncertainty import Measured
from .arrived_waves import has_own_signal, incident_elevation, on_signal_clock, working_probes

# Where the signal has less than this share of its peak density, the waves are mostly harmonics of the peak, and noise.
MIN_SIGNAL_SHARE = 0.01
# A band is at least this many Fourier components wide, and at least this share of the middle frequency.
MIN_BAND_COMPONENTS = 4
MIN_BAND_SHARE = 0.02
# The flume has settled once waves at this multiple of the median frequency have made so many round trips.
SLOW_WAVE_MULTIPLE = 1.6
SETTLING_ROUND_TRIPS = 3
# A gain outside these limits comes from a wrong unit, signal or calibration. It is not a property of a wavemaker.
MIN_PLAUSIBLE_GAIN = 0.4
MAX_PLAUSIBLE_GAIN = 2.5
# The same holds if the smoothed gain is outside them for more than this share of the variance.
MAX_IMPLAUSIBLE_SHARE = 0.15
# The run's waves belong to the signal if their frequency is within this share of the signal's range.
FREQUENCY_TOLERANCE = 0.02
# These warnings of the analysis say nothing about the incident wave, so the correction does not repeat them.
_IRRELEVANT_WARNINGS = ("off_target", "short_run", "too_few_probes", "beach_echo", "not_empty", "setting_unused")


class _GainMethod(Enum):
    """How the waves are compared with the signal. Each value is the description for the correction file."""

    ONE_WAVE = "from the incident height of regular waves"
    BY_COMPONENT = "for each Fourier component, over whole repeats"
    BY_BAND = "band by band, over the whole run"


@dataclass(frozen=True, eq=False)
class _GainCurve:
    """The `gain` at each `frequency` (Hz), and the `variance` that theory predicts there, as a weight."""

    frequency: Floats
    gain: Floats
    variance: Floats

    @property
    def overall(self) -> float:
        """The rms gain, weighted by the variance."""
        return float(np.sqrt(np.average(self.gain**2, weights=self.variance))) if self.gain.size else 0.0


@dataclass(frozen=True, eq=False)
class GainRun:
    """A run's analysis, in the window and the band that suit its signal, with any `notices` about that window."""

    result: Result
    kind: _GainMethod
    notices: list[Notice]

    @property
    def method(self) -> str:
        """How the waves are compared with a signal, in words."""
        assert self.result.incident_height
        return f"{self.kind.value}: {self.result.incident_height.method}"

    def curve(self, signal: Signal) -> _GainCurve:
        """Return the incident waves over those that theory predicts for the run's signal, or for one of its timing."""
        curve_of = {
            _GainMethod.ONE_WAVE: _gain_of_one_wave,
            _GainMethod.BY_COMPONENT: _gain_by_component,
            _GainMethod.BY_BAND: _gain_by_band,
        }
        return curve_of[self.kind](self.result, signal.displacement[0], signal)

    def reliable(self, curve: _GainCurve) -> Flags:
        """Return where the signal is strong enough, and the probes can separate the waves."""
        reliable = (curve.variance >= MIN_SIGNAL_SHARE * curve.variance.max()) & (curve.gain > 0)
        half_step = np.median(np.diff(curve.frequency)) / 2 if curve.frequency.size > 1 else 0.0
        for low, high in _unresolved_bands(self.result):
            reliable &= (curve.frequency < low - half_step) | (curve.frequency > high + half_step)
        return reliable

    def reliable_curve(self, signal: Signal) -> _GainCurve:
        """Return the reliable part of the curve."""
        curve = self.curve(signal)
        reliable = self.reliable(curve)
        return _GainCurve(curve.frequency[reliable], curve.gain[reliable], curve.variance[reliable])


def analyse_for_gain(record: Record, tank: Tank, signal: Signal, calibration: Calibrations | None) -> GainRun:
    """Analyse a run of this signal. Raise InputError unless its incident wave is separated, and is the signal's."""
    method = _choose_method(signal)
    result, notices = _analyse_run(record, tank, signal, calibration, method)
    _check_run_matches_signal(record, tank, signal, result, method)
    run = GainRun(result, method, notices)
    _check_plausible(run.reliable_curve(signal), record, signal)
    return run


def calibrate_wavemaker(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    signal: Signal | PathLike | None = None,
    calibration: Calibrations | None = None,
) -> Correction:
    """Measure the tank's gain at each frequency: the incident amplitude divided by that of linear theory.

    Pass the result to `wavetank.tank.keep_correction`, and later signals are corrected with it. The drive's lag is
    measured too, if wavetank played the signal. The signal must make regular or first-order waves along x, and the
    upstream probes must be able to separate the incident wave.

    Parameters
    ----------
    record : Record or path
        The run.
    tank : Tank or path, optional
        The tank, or its tank file, as for `analyse`. It must have a [wavemaker].
    signal : Signal or path, optional
        The signal that drove the wavemaker. Leave it out if wavetank played it during the run.
    calibration : optional
        The calibration of the probes, as for `analyse`.

    Returns
    -------
    Correction
        The `gain` at each `frequency` (Hz), the `overall` gain, its relative uncertainty `u95`, and the `lag` (s).

    Raises
    ------
    InputError
        If the run does not contain the signal's waves, or if the gain is outside 0.4 to 2.5.

    Examples
    --------
    This simulated wavemaker is set to give 0.8 of the height of theory.

    >>> from wavetank.analysis import calibrate_wavemaker
    >>> from wavetank.tank import generate_signal, make_tank, record_run
    >>> tank = make_tank(
    ...     depth=0.6,
    ...     probes={"A": 6.45, "B": 6.7, "C": 7.1},
    ...     wavemaker={"kind": "piston", "stroke": 0.4, "speed": 1.0},
    ...     device={"simulated": {"realtime": False, "wavemaker": [[1.0, 0.8]]}},
    ... )
    >>> signal = generate_signal(tank, period=1.25, height=0.04, uncorrected=True)
    >>> correction = calibrate_wavemaker(record_run("regular.h5", tank, play=signal, confirmed=True))
    >>> round(correction.overall, 2)
    0.8
    """
    record, tank = open_record(record, tank, None)
    wavemaker = wavemaker_of(tank)
    signal = signal_of_run(record, signal, tank)
    long_crested_motion(signal, "a calibration of the wavemaker")
    _check_is_linear(signal)
    run = analyse_for_gain(record, tank, signal, calibration)
    result = run.result
    assert result.incident_height
    curve = run.reliable_curve(signal)
    lag, lag_u95 = _measure_lag(record, run, signal, calibration)
    return Correction(
        made=datetime.now(UTC).isoformat(timespec="seconds"),
        run=hide_folder(record.source),
        simulated=result.provenance["record"]["simulated"],
        depth=tank.depth,
        kind=wavemaker.kind,
        hinge=wavemaker.hinge,
        shape=wavemaker.shape,
        metres_per_volt=wavemaker.gain,
        structure=tank.structure,
        repeat_period=Recipe.of(signal.about).repeat_period if result.sea and result.sea.repeats else None,
        method=run.method,
        overall=curve.overall,
        u95=_relative_u95(result.incident_height, run.kind),
        lag=lag,
        lag_u95=lag_u95,
        frequency=tuple(curve.frequency.tolist()),
        gain=tuple(curve.gain.tolist()),
        warnings=(*run.notices, *_relevant_warnings(result)),
    )


def _measure_lag(
    record: Record, run: GainRun, signal: Signal, calibration: Calibrations | None
) -> tuple[float, float] | tuple[None, None]:
    """Return how much later than theory the free waves come to the first probe (s), and the uncertainty of that.

    That needs a common clock, and positions that are measured from the paddle.
    """
    result = run.result
    tank = result.tank
    probes, _ = working_probes(record, tank, calibration) if has_own_signal(record) else (None, [])
    upstream = separation_array(probes.traces, UPSTREAM) if probes else []
    if not (probes and upstream and upstream[0].x > 0 and not tank.current):
        return None, None
    x = upstream[0].x
    window = result.probes[upstream[0].name].window
    assert window and result.incident_height
    period = 1 / frequency_range(signal, tank).median
    time = np.arange(transform_size(round(probes.traces[0].end * signal.rate))) / signal.rate
    frequency = np.fft.rfftfreq(time.size, 1 / signal.rate)
    came = incident_elevation(on_signal_clock(probes, record, signal), x, time, window, period, min_echo=0.0).elevation
    came *= flat_top(time, window[0] + period, window[1] - period, period)
    at_paddle = np.fft.rfft(linear_waves(signal.displacement[0], signal.rate, tank), time.size)
    predicted = at_paddle * travel_to(x, tank, frequency) * band_weights(frequency * period, FREE_BAND)
    response = overall_response(frequency, predicted, np.fft.rfft(came), min(period / 2, MAX_LAG_SECONDS))

    # A steep wave is faster than linear theory says, by up to the square of its steepness.
    k = float(wavenumber(2 * np.pi / period, tank.depth, gravity=tank.gravity))
    steepness = k * result.incident_height.value / 2 / np.tanh(k * tank.depth)
    return response.lag, float(k * x * period / (2 * np.pi) * np.hypot(WAVENUMBER_U95, steepness**2))


def signal_of_run(record: Record, given: Signal | PathLike | None, tank: Tank) -> Signal:
    """Return the run's own signal, or the given one. Raise InputError unless there is exactly one, played whole."""
    if has_own_signal(record) and given is not None:
        raise InputError(f"{record.source} has its own signal. Leave out --signal.")
    if not has_own_signal(record) and given is None:
        raise InputError(f"{record.source} has no wavemaker signal. Give the signal file with --signal.")
    for warning in record.warnings:
        if warning.code in ("signal_stopped", "output_failed"):
            raise InputError(f"{record.source}: {warning.message} It corrects nothing. Play the signal to its end.")
    return given if isinstance(given, Signal) else read_signal(given or record.source, tank)


def _check_is_linear(signal: Signal) -> None:
    """Raise InputError if a signal's waves are not a linear function of its motion."""
    recipe = Recipe.of(signal.about)
    if recipe.waves in ("solitary", "cnoidal") or (recipe.order and recipe.waves != "regular"):
        kind = f"second-order {recipe.waves}" if recipe.order else recipe.waves
        raise InputError(
            f"{signal.source} makes {kind} waves, where part of the "
            "motion makes no wave of its own frequency, so it gives no gain for each frequency. Calibrate with "
            "regular waves, or with a sea without --order 2. Those corrections hold for --order 2 too."
        )


def _choose_method(signal: Signal) -> _GainMethod:
    recipe = Recipe.of(signal.about)
    if recipe.waves == "regular":
        return _GainMethod.ONE_WAVE
    return _GainMethod.BY_COMPONENT if recipe.whole_repeat else _GainMethod.BY_BAND


def _analyse_run(
    record: Record, tank: Tank, signal: Signal, calibration: Calibrations | None, method: _GainMethod
) -> tuple[Result, list[Notice]]:
    """Analyse the run over the window and the band that the method needs. Also return any warning about that window."""
    if method is _GainMethod.ONE_WAVE:
        return analyse(record, tank, calibration=calibration, kind="regular"), []
    frequencies = frequency_range(signal, tank)
    band = (0.95 * frequencies.low, 1.05 * frequencies.high)
    repeat_period = Recipe.of(signal.about).whole_repeat
    window = None
    notices = []
    if not repeat_period:
        window = (record.start, record.start + record.samples / record.rate)
    elif has_own_signal(record):
        window, notices = _settled_window(signal, repeat_period, tank)
    result = analyse(
        record, tank, calibration=calibration, kind="irregular", band=band, window=window, repeat_period=repeat_period
    )
    return result, notices


def _settled_window(signal: Signal, repeat_period: float, tank: Tank) -> tuple[Window, list[Notice]]:
    """Return the whole repeats that come after the re-reflections have built up, and at least the last one."""
    steady_start, steady_end = Recipe.of(signal.about).steady
    slow_frequency = SLOW_WAVE_MULTIPLE * frequency_range(signal, tank).median
    slow_speed = float(group_velocity(1 / slow_frequency, tank.depth, gravity=tank.gravity))
    round_trip = 2 * (tank.length or max(probe.x for probe in tank.probes)) / slow_speed
    settling_seconds = SETTLING_ROUND_TRIPS * round_trip
    repeats = max((steady_end - steady_start - settling_seconds) // repeat_period, 1)
    start = steady_end - repeat_period * repeats
    notices = []
    if start - steady_start < round_trip:
        message = (
            f"The waves ran for only {start - steady_start:.0f} s before the repeat that was used, "
            f"and echoes take {round_trip:.0f} s to come back. For a correction that is accurate at each frequency, "
            f"give --duration {repeat_period + settling_seconds:.0f}."
        )
        notices.append(Notice("not_settled", message))
    return (start, steady_end), notices


def _check_run_matches_signal(record: Record, tank: Tank, signal: Signal, result: Result, method: _GainMethod) -> None:
    """Raise InputError unless the analysis separated the incident wave, and that wave is the signal's."""
    if not (result.incident_height and result.kr and result.period):
        reason = result.unmeasured.get("kr") or result.unmeasured.get("incident_height") or result.unmeasured["period"]
        raise InputError(f"{record.source}: the incident wave cannot be separated. {reason}")
    frequencies = frequency_range(signal, tank)
    lowest = frequencies.low * (1 - FREQUENCY_TOLERANCE)
    highest = frequencies.high * (1 + FREQUENCY_TOLERANCE)
    misses_waves = any(warning.code == "band_misses_waves" for warning in result.warnings)
    if misses_waves or not lowest < 1 / result.period.value < highest:
        raise InputError(f"{record.source} does not contain the waves of {signal.source}. Check which signal was used.")
    if method is _GainMethod.BY_COMPONENT and not (result.sea and result.sea.repeats):
        reason = next((warning.message for warning in result.warnings if warning.code == "no_whole_repeat"), "")
        raise InputError(f"{record.source} contains no whole repeat of {signal.source}. {reason}")
    if method is _GainMethod.BY_BAND and record.samples / record.rate < signal.duration:
        remedy = "Start recording before the signal starts, and stop after it ends."
        raise InputError(f"{record.source} is shorter than {signal.source}. {remedy}")


def _gain_of_one_wave(result: Result, displacement: Floats, signal: Signal) -> _GainCurve:
    """Return the incident height over the height that the first harmonic of the paddle's motion should make."""
    assert result.incident_height
    recipe = Recipe.of(signal.about)
    frequency = np.array([1 / recipe.period])
    steady = slice(round(recipe.steady[0] * signal.rate), round(recipe.steady[1] * signal.rate))
    # The second harmonic is fitted too, so that a second-order motion does not disturb the first.
    phases = 2 * np.pi * frequency * np.outer(signal.time[steady], [1, 2])
    cosine, _, sine, _ = np.linalg.lstsq(np.hstack([np.cos(phases), np.sin(phases)]), displacement[steady])[0]
    predicted_height = 2 * np.hypot(cosine, sine) * np.abs(paddle_transfer(result.tank, frequency))
    return _GainCurve(frequency, result.incident_height.value / predicted_height, predicted_height**2 / 8)


def _gain_by_component(result: Result, displacement: Floats, signal: Signal) -> _GainCurve:
    """Return the gain of each harmonic of the repeat period."""
    recipe = Recipe.of(signal.about)
    assert result.sea and result.sea.incident and recipe.repeat_period
    incident = result.sea.incident
    first = round(recipe.steady[0] * signal.rate)
    size = round(recipe.repeat_period * signal.rate)
    harmonics = np.minimum(np.round(incident.frequency * recipe.repeat_period).astype(int), size // 2)
    paddle_spectrum = np.fft.rfft(displacement[first : first + size])[harmonics] / size
    wave_spectrum = paddle_spectrum * paddle_transfer(result.tank, incident.frequency)
    predicted_variance = np.maximum(2 * np.abs(wave_spectrum) ** 2, 1e-300)
    measured_variance = incident.density / recipe.repeat_period
    return _GainCurve(incident.frequency, np.sqrt(measured_variance / predicted_variance), predicted_variance)


def _band_energies(elevation: Floats, rate: float, edges: Floats) -> tuple[Floats, Floats]:
    """Return each band's part of ∫ η² dt / 2, and the same weighted by the frequency. `edges` are in Hz."""
    size = fast_length(4 * elevation.size)
    frequency = np.fft.rfftfreq(size, 1 / rate)
    energy = np.abs(np.fft.rfft(np.nan_to_num(elevation), size)) ** 2 / (size * rate)
    upper_edges = frequency + frequency[1] / 2
    below_edges = np.interp(edges, upper_edges, np.cumsum(energy))
    weighted_below_edges = np.interp(edges, upper_edges, np.cumsum(energy * frequency))
    return np.diff(below_edges), np.diff(weighted_below_edges)


def _gain_by_band(result: Result, displacement: Floats, signal: Signal) -> _GainCurve:
    """Return the gain in bands, from the energy of the whole incident train and that of the whole signal."""
    assert result.sea
    series = result.sea.series
    low, high = result.sea.band
    band_width = max(MIN_BAND_COMPONENTS / np.ptp(series.time), MIN_BAND_SHARE * (low + high) / 2)
    band_count = max(int((high - low) / band_width), 1)
    edges = np.linspace(low, high, band_count + 1)
    predicted = linear_waves(displacement, signal.rate, result.tank)
    predicted_energy, weighted_energy = _band_energies(predicted, signal.rate, edges)
    predicted_energy = np.maximum(predicted_energy, 1e-300)
    measured_energy, _ = _band_energies(series.incident, 1 / (series.time[1] - series.time[0]), edges)
    mean_frequency = weighted_energy / predicted_energy
    return _GainCurve(mean_frequency, np.sqrt(measured_energy / predicted_energy), predicted_energy)


def _unresolved_bands(result: Result) -> tuple[tuple[float, float], ...]:
    """Return the bands (Hz) in which the upstream probes cannot separate incident and reflected waves."""
    return tuple(result.sea.unresolved.get("upstream", ())) if result.sea else ()


def _check_plausible(curve: _GainCurve, record: Record, signal: Signal) -> None:
    """Raise InputError if the gain is too far from one, either overall or for a part of the spectrum."""
    overall = curve.overall
    if not MIN_PLAUSIBLE_GAIN < overall < MAX_PLAUSIBLE_GAIN:
        raise InputError(
            f"The waves in {record.source} are {overall:.3g} times as high as theory predicts for {signal.source}, "
            "which is implausible for a wavemaker. "
            "Check the signal, the wavemaker's kind and gain, and the probes' units and spacing."
        )
    smooth = smooth_gain(curve.frequency, curve.gain)
    implausible = (smooth < MIN_PLAUSIBLE_GAIN) | (smooth > MAX_PLAUSIBLE_GAIN)
    share_of_predicted = np.average(implausible, weights=curve.variance)
    share_of_measured = np.average(implausible, weights=curve.variance * curve.gain**2)
    if max(share_of_predicted, share_of_measured) > MAX_IMPLAUSIBLE_SHARE:
        raise InputError(
            f"Depending on frequency, the waves in {record.source} are "
            f"{smooth.min():.2g} to {smooth.max():.2g} times as high as theory predicts for {signal.source}, "
            "so they probably come from another signal. Check which signal was used."
        )


def _relative_u95(height: Measured, method: _GainMethod) -> float:
    """Return the gain's relative uncertainty, from that of the incident height.

    A sea's random scatter is in its signal too, so it cancels when the waves are compared with that signal.
    """
    scatter = 0.0 if method is _GainMethod.ONE_WAVE else height.budget.get("scatter", 0.0)
    return float(np.sqrt(max(height.u95**2 - scatter**2, 0))) / height.value


def _relevant_warnings(result: Result) -> list[Notice]:
    """Return the analysis's warnings that concern the incident wave."""
    irrelevant = set[str](_IRRELEVANT_WARNINGS)
    if not _unresolved_bands(result):
        irrelevant.add("unresolved_band")  # It is then about the downstream probes.
    return [warning for warning in result.warnings if warning.code not in irrelevant]
