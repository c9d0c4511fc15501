"""Calibrating the wavemaker: the incident wave that a signal gave, over what theory says that it gives."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Floats, InputError, Notice, WithNotices
from ...plumbing.files.paths import PathLike, hide_folder
from ...tank import Record, Signal, Tank, read_signal
from ...tank.io.opening import open_record
from ...tank.io.reading import Files
from ...tank.wavemaker.corrections import Correction, without_echoes
from ...tank.wavemaker.signal import (
    Recipe,
    frequency_range,
    linear_waves,
    long_crested_motion,
    paddle_transfer,
    wavemaker_of,
)
from ...theory import group_velocity
from ..pipeline import analyse
from ..probes.traces import Window
from ..results.result import Result
from ..signal.time_series import fast_length
from ..signal.uncertainty import Measured

# Where the signal has less than this share of its peak density, the waves are the peak's own harmonics, and noise.
ENOUGH_SIGNAL = 0.01
# A signal that does not repeat is compared in bands of this many lines, and this share of its frequency at least.
BAND_LINES, NARROWEST_BAND = 4, 0.02
# The flume has settled once waves of this many times the mean frequency have been there and back so many times.
SLOW, ROUND_TRIPS = 1.6, 3
# A gain beyond these is a wrong unit, signal or calibration, and no property of a wavemaker.
PLAUSIBLE = (0.4, 2.5)
# So is one beyond them at more of the variance than this, once echoes are averaged out.
IMPLAUSIBLE_SHARE = 0.15
# The run's waves are this signal's if their frequency is within this share of its range.
SAME_WAVES = 0.02
_NOT_ABOUT_THE_INCIDENT = ("off_target", "short_run", "too_few_probes", "beach_echo", "not_empty", "setting_unused")


@dataclass(frozen=True, eq=False)
class _Gains:
    """`variance` is that which theory gives each frequency."""

    frequency: Floats
    gain: Floats
    variance: Floats
    method: str


def _settled(signal: Signal, repeat: float, tank: Tank) -> WithNotices[Window]:
    """The last whole repeats of a signal that was played; all that there are after the echoes have built up."""
    start, end = Recipe.of(signal.about).steady
    slow = group_velocity(1 / (SLOW * frequency_range(signal, tank)[1]), tank.depth, gravity=tank.gravity)
    trip = 2 * (tank.length or max(probe.x for probe in tank.probes)) / float(slow)
    first = end - repeat * max((end - start - ROUND_TRIPS * trip) // repeat, 1)
    if first - start < trip:
        message = (
            f"The waves ran for only {first - start:.0f} s before the repeat that was used, "
            f"and echoes take {trip:.0f} s to come back. "
            f"For a correction that is accurate at each frequency, give --duration {repeat + ROUND_TRIPS * trip:.0f}."
        )
        return (first, end), [Notice("not_settled", message)]
    return (first, end), []


def _energies(y: Floats, rate: float, edges: Floats, moment: int = 0) -> Floats:
    """Each band's part of ∫ y² dt / 2, times its frequency to this power."""
    size = fast_length(4 * y.size)
    frequency, lines = np.fft.rfftfreq(size, 1 / rate), np.abs(np.fft.rfft(np.nan_to_num(y), size)) ** 2 / (size * rate)
    return np.diff(np.interp(edges, frequency + frequency[1] / 2, np.cumsum(lines * frequency**moment)))


def _by_line(result: Result, motion: Floats, signal: Signal) -> _Gains:
    recipe = Recipe.of(signal.about)
    assert result.sea and result.sea.incident and recipe.repeat_period
    incident, repeat = result.sea.incident, recipe.repeat_period
    first = round(recipe.steady[0] * signal.rate)
    size = round(repeat * signal.rate)
    numbers = np.minimum(np.round(incident.frequency * repeat).astype(int), size // 2)
    lines = np.fft.rfft(motion[first : first + size])[numbers]
    variance = np.maximum(2 * np.abs(lines / size * paddle_transfer(result.tank, incident.frequency)) ** 2, 1e-300)
    gain = np.sqrt(incident.density / repeat / variance)
    return _Gains(incident.frequency, gain, variance, "for each Fourier component, over whole repeats")


def _by_band(result: Result, motion: Floats, signal: Signal) -> _Gains:
    """The energy of the whole incident train, over that of the whole signal."""
    assert result.sea
    series, (low, high) = result.sea.series, result.sea.band
    width = max(BAND_LINES / np.ptp(series.time), NARROWEST_BAND * (low + high) / 2)
    edges = np.linspace(low, high, max(int((high - low) / width), 1) + 1)
    sent, rate = linear_waves(motion, signal.rate, result.tank), 1 / (series.time[1] - series.time[0])
    variance = np.maximum(_energies(sent, signal.rate, edges), 1e-300)
    gain = np.sqrt(_energies(series.incident, rate, edges) / variance)
    return _Gains(_energies(sent, signal.rate, edges, 1) / variance, gain, variance, "band by band, over the whole run")


def _of_one_wave(result: Result, motion: Floats, signal: Signal) -> _Gains:
    assert result.incident_height
    frequency = np.array([1 / (recipe := Recipe.of(signal.about)).period])
    first, last = (round(time * signal.rate) for time in recipe.steady)
    phases = 2 * np.pi * frequency * np.outer(signal.time[first:last], [1, 2])
    parts = np.linalg.lstsq(np.hstack([np.cos(phases), np.sin(phases)]), motion[first:last])[0]
    height = 2 * np.hypot(parts[0], parts[2]) * paddle_transfer(result.tank, frequency)  # without a second-order motion
    gain = result.incident_height.value / height
    return _Gains(frequency, gain, height**2 / 8, "from the incident height of regular waves")


def _trusted(gains: _Gains, result: Result) -> _Gains:
    """Where there is signal enough, and the probes can tell incident from reflected."""
    good = (gains.variance >= ENOUGH_SIGNAL * gains.variance.max()) & (gains.gain > 0)
    reach = np.median(np.diff(gains.frequency)) / 2 if gains.frequency.size > 1 else 0.0
    for low, high in result.sea.unresolved.get("upstream", ()) if result.sea else ():
        good &= (gains.frequency < low - reach) | (gains.frequency > high + reach)
    return _Gains(gains.frequency[good], gains.gain[good], gains.variance[good], gains.method)


def _measured(
    record: Record, tank: Tank, signal: Signal, calibration: Calibrations | None, *, played: bool
) -> tuple[Result, _Gains, list[Notice]]:
    motion = long_crested_motion(signal, "a calibration of the wavemaker")
    (low, _, high) = frequency_range(signal, tank)
    recipe = Recipe.of(signal.about)
    if recipe.waves in ("solitary", "cnoidal") or (recipe.order and recipe.waves != "regular"):
        raise InputError(
            f"{signal.source} makes {'second-order ' * bool(recipe.order)}{recipe.waves} waves, where part of the "
            "motion makes no wave of its own frequency, so it gives no gain for each frequency. Calibrate with "
            "regular waves, or with a sea without --order 2. Those corrections hold for --order 2 too."
        )
    run, notices = partial(analyse, record, tank, calibration=calibration), []
    sea = partial(run, kind="irregular", band=(0.95 * low, 1.05 * high))
    if recipe.waves == "regular":
        result, measure = run(kind="regular"), _of_one_wave
    elif repeat := recipe.whole_repeat:
        window, notices = _settled(signal, repeat, tank) if played else (None, [])
        result, measure = sea(window=window, repeat_period=repeat), _by_line
    else:
        result, measure = sea(window=(record.start, record.start + record.samples / record.rate)), _by_band
    if not (result.incident_height and result.kr and result.period):
        why = result.unmeasured.get("kr") or result.unmeasured.get("incident_height") or result.unmeasured["period"]
        raise InputError(f"{record.source}: the incident wave cannot be separated. {why}")
    in_range = low * (1 - SAME_WAVES) < 1 / result.period.value < high * (1 + SAME_WAVES)
    if not in_range or any(w.code == "band_misses_waves" for w in result.warnings):
        raise InputError(f"{record.source} does not contain the waves of {signal.source}. Check which signal was used.")
    if measure is _by_line and not (result.sea and result.sea.repeats):
        why = next((w.message for w in result.warnings if w.code == "no_whole_repeat"), "")
        raise InputError(f"{record.source} contains no whole repeat of {signal.source}. {why}")
    if measure is _by_band and record.samples / record.rate < signal.duration:
        remedy = "Start recording before the signal starts, and stop after it ends."
        raise InputError(f"{record.source} is shorter than {signal.source}. {remedy}")
    return result, _trusted(measure(result, motion, signal), result), notices


def _u95(height: Measured, *, compared_whole: bool) -> float:
    """A sea's own scatter is in its signal too, and drops out where the whole of each is compared."""
    scatter = height.budget.get("scatter", 0.0) if compared_whole else 0.0
    return float(np.sqrt(max(height.u95**2 - scatter**2, 0))) / height.value


def calibrate_wavemaker(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    signal: Signal | PathLike | None = None,
    calibration: Calibrations | None = None,
) -> Correction:
    """The tank's gain at each frequency of a run. `keep_correction` then has the next signal use it.

    `signal` is needed unless it was played when the run was recorded. The other arguments are those of `analyse`.
    """
    record, tank = open_record(record, tank, None)
    wavemaker = wavemaker_of(tank)
    played = bool(record.run and record.run.signal)
    if played == (signal is not None):
        cause = "has its own signal. Leave out" if played else "has no wavemaker signal. Give the signal file with"
        raise InputError(f"{record.source} {cause} --signal.")
    if cut := [w for w in record.warnings if w.code in ("signal_stopped", "output_failed")]:
        raise InputError(f"{record.source}: {cut[0].message} For a calibration, play the signal to its end.")
    signal = signal if isinstance(signal, Signal) else read_signal(signal or record.source, tank)
    result, gains, notices = _measured(record, tank, signal, calibration, played=played)
    overall = np.sqrt(np.average(gains.gain**2, weights=gains.variance)) if gains.gain.size else 0.0
    if not (result.incident_height and PLAUSIBLE[0] < overall < PLAUSIBLE[1]):
        raise InputError(
            f"The waves in {record.source} are {overall:.3g} times as high as theory predicts for {signal.source}, "
            "which is implausible for a wavemaker. "
            "Check the signal, the wavemaker's kind and gain, and the probes' units and spacing."
        )
    smooth = without_echoes(gains.frequency, gains.gain)
    beyond = (smooth < PLAUSIBLE[0]) | (smooth > PLAUSIBLE[1])
    off = max(np.average(beyond, weights=gains.variance * each) for each in (1, gains.gain**2))  # as sent, and as seen
    if off > IMPLAUSIBLE_SHARE:
        raise InputError(
            f"Depending on frequency, the waves in {record.source} are "
            f"{smooth.min():.2g} to {smooth.max():.2g} times as high as theory predicts for {signal.source}, "
            "so they probably come from another signal. Check which signal was used."
        )
    unresolved = result.sea and result.sea.unresolved.get("upstream")
    beside_the_point = _NOT_ABOUT_THE_INCIDENT if unresolved else (*_NOT_ABOUT_THE_INCIDENT, "unresolved_band")
    return Correction(
        made=datetime.now(UTC).isoformat(timespec="seconds"),
        run=hide_folder(record.source),
        simulated=result.provenance["record"]["simulated"],
        depth=tank.depth,
        kind=wavemaker.kind,
        hinge=wavemaker.hinge,
        metres_per_volt=wavemaker.gain,
        structure=tank.structure,
        repeat_period=Recipe.of(signal.about).repeat_period if result.sea and result.sea.repeats else None,
        method=f"{gains.method}: {result.incident_height.method}",
        overall=float(overall),
        u95=_u95(result.incident_height, compared_whole=gains.method.startswith("band")),
        frequency=tuple(gains.frequency.tolist()),
        gain=tuple(gains.gain.tolist()),
        warnings=(*notices, *(w for w in result.warnings if w.code not in beside_the_point)),
    )
