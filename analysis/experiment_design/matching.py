"""Matching a signal to its wanted wave: what a run measured gives the next signal.

A target, a focused group, a solitary wave and regular waves are corrected as in a rehearsal. A sea is made again, with
the gain that the run shows at each frequency.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...calibration.levels import calibrated
from ...calibration.selection import Calibrations
from ...plumbing import Floats, InputError, Notice
from ...plumbing.files.paths import PathLike, hide_folder
from ...tank import Record, Signal, Tank
from ...tank.io.opening import open_record
from ...tank.io.reading import Files, is_run_file
from ...tank.records.run_log import SIMULATED
from ...tank.setup.geometry import UPSTREAM, reflector_positions
from ...tank.wavemaker.corrections import ComponentGains, limited_gains, smooth_gain
from ...tank.wavemaker.limits import MAX_BREAKING_SHARE, share_of_waves_above
from ...tank.wavemaker.playback.checks import other_tank_notices
from ...tank.wavemaker.signal import Comparison, Miss, Recipe, long_crested_motion, with_recipe
from ...tank.wavemaker.synthesis.generate import synthesise_signal
from ...tank.wavemaker.synthesis.options import parse_wave_options
from ...tank.wavemaker.synthesis.rehearsal import MAX_ERROR, compare
from ...tank.wavemaker.synthesis.rounds import next_signal, within_bounds
from ...tank.wavemaker.synthesis.wanted import WantedWave, wanted_wave
from ...tank.wavemaker.travel import depth_in_front_of, parse_place, position_of, shoaling_to, travel_seconds
from ...tank.wavemaker.waveforms import WaveComponents
from ...theory import breaking_height
from ...theory.paddles.matching import Response, correction_factors
from ..pipeline import tank_in_use
from ..probes.groups import DEPTH_TOLERANCE, separation_array
from ..probes.traces import Trace, probe_names
from ..probes.wave_run import WaveRun
from .arrived_waves import (
    ArrivedWave,
    distance_notices,
    has_own_signal,
    incident_elevation,
    level_at,
    nearest_array,
    on_signal_clock,
    probes_towards,
    working_probes,
)
from .wavemaker_gain import MAX_PLAUSIBLE_GAIN, MIN_PLAUSIBLE_GAIN, GainRun, analyse_for_gain, signal_of_run

MATCHED_WAVES = ("target", "focused", "solitary", "regular", "irregular")
# The waves of a run are the signal's if they are correlated with them by this much, and their mean frequency is within
# this share of the wanted one.
MIN_CORRELATION = 0.85
FREQUENCY_TOLERANCE = 0.12
# A solitary wave takes its own shape, so it need only be correlated by this much.
MIN_SOLITARY_CORRELATION = 0.7
# Linear shoaling is not trusted to a place where more than this share of a sea's waves break.
MAX_BREAKING_AT_PLACE = 10 * MAX_BREAKING_SHARE
# A solitary wave is clear of its echo at this many of its depths times √(h/H) from the reflector.
SOLITARY_CLEARANCE = 2.0
_MATCHED_ON_SIMULATOR = Notice(
    "matched_on_simulator",
    "This signal was matched on the SIMULATED flume, so it is wrong for a real tank. Generate it again for that.",
)


@dataclass(frozen=True, eq=False)
class _Measurement:
    """How far the waves missed at `x` (m), and how that was measured. `correct` makes the next signal."""

    x: float
    miss: Miss
    method: str
    correct: Callable[[], Signal]
    notices: list[Notice] = field(default_factory=list)
    comparison: Comparison | None = None


@dataclass(frozen=True, eq=False)
class MatchedRun:
    """A run that has been compared with the wave that its `signal` is meant to make in this `tank`."""

    name: str
    signal: Signal
    tank: Tank
    simulated: bool
    measurement: _Measurement

    @property
    def miss(self) -> Miss:
        """How far the run's waves were from the wanted ones."""
        return self.measurement.miss

    def next_signal(self) -> Signal:
        """Return the corrected signal. Raise InputError if it is beyond a limit."""
        measurement = self.measurement
        earlier = Recipe.of(self.signal.about).rounds or []
        notices = [*measurement.notices, *self._notices_if_worse()]
        if self.simulated:
            notices.append(_MATCHED_ON_SIMULATOR)
        corrected = replace(
            measurement.correct(), source="The matched signal", comparison=measurement.comparison, field_map=None
        )
        return with_recipe(
            replace(corrected, warnings=(*corrected.warnings, *notices)),
            at=measurement.x,
            rounds=[*earlier, self.miss.as_round(self.name, self.signal)],
            likely_error=None,
            breaking=None,
            matched_on_simulator=self.simulated or None,
        )

    def _notices_if_worse(self) -> list[Notice]:
        best = min(Recipe.of(self.signal.about).runs, key=lambda each: each["error"], default=None)
        if not best or self.miss.error <= max(best["error"], MAX_ERROR):
            return []
        message = (
            f"This run is {self.miss.error:.1%} off, and {best['source']} was only {best['error']:.1%} off. "
            "More rounds may not help. Look for breaking waves, or play the signal of that run again."
        )
        return [Notice("off_target", message)]


def match_signal(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    at: float | str | None = None,
    signal: Signal | PathLike | None = None,
    rate: float | None = None,
    calibration: Calibrations | None = None,
) -> Signal:
    """Return the next signal: that of a run, corrected in amplitude and phase by the waves that the run measured.

    The run's signal says which wave is wanted, and where. It may be a target, a focused group, a solitary wave, regular
    waves or a sea. Play the new signal and match again, until the error is small enough.

    Parameters
    ----------
    record : Record or path
        The run.
    tank : Tank or path, optional
        The tank, or its tank file, as for `analyse`. It must have a [wavemaker].
    at : float or "toe", optional
        Where regular waves, a sea or a solitary wave must be right (m). The default is the place that the signal has,
        or else the first upstream probe.
    signal : Signal or path, optional
        The signal that drove the wavemaker. Leave it out if wavetank played it during the run.
    rate : float, optional
        The sampling rate (Hz), for a record that does not state it.
    calibration : optional
        The calibration of the probes, as for `analyse`.

    Returns
    -------
    Signal
        The corrected signal. The last entry of `about["rounds"]` has the error of the run. Read its `warnings`.

    Raises
    ------
    InputError
        If a probe is faulty, the signal was stopped, the waves are not the signal's, or a limit would be passed.

    Examples
    --------
    This simulated wavemaker gives 0.8 of the height of theory.

    >>> from wavetank.analysis import match_signal
    >>> from wavetank.tank import generate_signal, make_tank, record_run
    >>> tank = make_tank(
    ...     depth=0.6,
    ...     probes={"A": 4.0},
    ...     wavemaker={"kind": "piston", "stroke": 0.4, "speed": 1.0},
    ...     device={"simulated": {"realtime": False, "wavemaker": [[1.0, 0.8]]}},
    ... )
    >>> first = generate_signal(tank, waves="focused", period=1.25, height=0.04, focus=4.0)
    >>> second = match_signal(record_run("focus.h5", tank, play=first, confirmed=True))
    >>> round(second.about["rounds"][-1]["height"], 1)
    -0.2
    """
    return compare_with_wanted(record, tank, at=at, signal=signal, rate=rate, calibration=calibration).next_signal()


def compare_with_wanted(
    record: Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    at: float | str | None = None,
    signal: Signal | PathLike | None = None,
    rate: float | None = None,
    calibration: Calibrations | None = None,
) -> MatchedRun:
    """Measure how far a run's waves are from the wanted ones. The arguments are those of `match_signal`."""
    record, opened = open_record(record, tank, rate)
    tank = tank_in_use(record, opened, is_given=tank is not None)
    played = replace(signal_of_run(record, signal, tank), warnings=())
    _check_can_be_matched(played, tank)
    run, faults = working_probes(record, tank, calibration)
    if faults or not run:
        causes = " ".join(notice.message for notice in faults) or "Its probes show no waves."
        raise InputError(f"{record.source} corrects nothing. {causes}")

    recipe = Recipe.of(played.about)
    x = _place(recipe, at, run)
    if recipe.waves == "irregular":
        measurement = _measure_sea(record, run, played, x, calibration)
    elif recipe.waves == "regular":
        measurement = _measure_regular_waves(record, run, played, x, calibration)
    else:
        measurement = _measure_passing_wave(record, run, played, x)
    return MatchedRun(hide_folder(record.source), played, tank, SIMULATED in record.warnings, measurement)


def with_calibrated_series(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of `generate_signal`, with a run file as the target converted from volts to metres."""
    series = options.get("series")
    return {**options, "series": calibrated(series)} if series and is_run_file(series) else dict(options)


def _check_can_be_matched(signal: Signal, tank: Tank) -> None:
    waves = Recipe.of(signal.about).waves
    if not waves:
        raise InputError(
            f"{signal.source} does not say which waves it should make: it is another program's, or was changed. "
            "Make the signal with `wavetank generate`, and keep its .signal.json beside it."
        )
    if waves not in MATCHED_WAVES:
        raise InputError(
            f"{signal.source} makes {waves} waves, but only target, focused, solitary, regular and irregular waves "
            "can be matched. Use `wavetank calibrate wavemaker`, or adjust the height."
        )
    long_crested_motion(signal, "a match")
    if notices := other_tank_notices(signal, tank):
        raise InputError(notices[0].message)


def _place(recipe: Recipe, asked: float | str | None, run: WaveRun) -> float:
    """Return the x (m) at which the waves must be right."""
    own = recipe.at or recipe.asked.get("focus")
    if asked is None:
        return own or (separation_array(run.traces, UPSTREAM) or run.traces)[0].x
    try:
        place = parse_place(asked)
    except ValueError as error:
        raise InputError(f"Option --at: {error}.") from None
    x = position_of(place, run.tank)
    if recipe.waves in ("target", "focused") and x != own:
        raise InputError(
            f"These {recipe.waves} waves are made for x = {own:g} m. Leave out --at, or generate them again."
        )
    return x


# A wave that passes once


def _check_recorded(probes: list[Trace], wanted: WantedWave, source: str) -> None:
    """Raise InputError unless these probes have every sample of the time in which the wave passes them."""
    for probe in probes:
        earlier = travel_seconds(wanted.x, wanted.tank, wanted.period) - travel_seconds(
            probe.x, wanted.tank, wanted.period
        )
        start, end = np.subtract(wanted.window, earlier).tolist()
        if start < probe.start or end > probe.end or probe.has_gap_in((start, end)):
            raise InputError(
                f"{source} corrects nothing, because {probe.name} lacks samples while the waves pass, from "
                f"{start:.0f} to {end:.0f} s after the signal's start. Record the whole run again."
            )


def _check_same_waves(wanted: WantedWave, came: Floats, source: str, signal: Signal) -> None:
    """Raise InputError unless the waves that came are like the wanted ones."""
    response = wanted.response(came)
    if Recipe.of(signal.about).waves == "solitary":
        is_alike = response.correlation >= MIN_SOLITARY_CORRELATION
    else:
        frequency_error = wanted.mean_frequency(came) / wanted.mean_frequency(wanted.elevation) - 1
        is_alike = response.correlation >= MIN_CORRELATION and abs(frequency_error) <= FREQUENCY_TOLERANCE
    if not is_alike:
        raise InputError(
            f"{source} does not contain the waves of {signal.source} at x = {wanted.x:g} m. Check which signal was "
            "played, the depth, and that each probe's x is measured from the paddle."
        )
    if not MIN_PLAUSIBLE_GAIN < response.gain < MAX_PLAUSIBLE_GAIN:
        raise InputError(
            f"The waves in {source} are {response.gain:.3g} times as high as wanted, which is implausible for a "
            "wavemaker. Check the wavemaker's gain, and the probes' units and calibration."
        )


def _probe_for_solitary_wave(x: float, height: float, run: WaveRun) -> Trace:
    """Return the nearest probe in the same depth at which the crest is clear of its echo. No theory carries it."""
    depth = depth_in_front_of(x, run.tank)
    clearance = SOLITARY_CLEARANCE * depth * np.sqrt(depth / height)
    for probe in probes_towards(x, run):
        is_clear = not any(0 <= reflector - probe.x < clearance for reflector in reflector_positions(run.tank))
        if is_clear and abs(probe.depth / depth - 1) <= DEPTH_TOLERANCE:
            return probe
    raise InputError(
        f"A solitary wave is matched at a probe. Put one in the depth of x = {x:g} m, "
        f"and at least {clearance:.2f} m in front of any structure."
    )


def _measure_passing_wave(record: Record, run: WaveRun, signal: Signal, x: float) -> _Measurement:
    run = on_signal_clock(run, record, signal)
    recipe = Recipe.of(signal.about)
    if recipe.waves == "solitary":
        probe = _probe_for_solitary_wave(x, recipe.height or 0.0, run)
        wanted = wanted_wave(signal, run.tank, probe.x)
        arrived = level_at(probe, wanted.time)
    else:
        wanted = wanted_wave(signal, run.tank, x)
        arrived = incident_elevation(run, x, wanted.time, wanted.reach, wanted.period)
    _check_recorded(list(arrived.probes), wanted, record.source)
    arrived = _without_unknown_lag(arrived, wanted, record)
    _check_same_waves(wanted, arrived.elevation, record.source, signal)
    return _measurement(record, signal, wanted, arrived, wanted.miss(arrived.elevation), x)


def _without_unknown_lag(arrived: ArrivedWave, wanted: WantedWave, record: Record) -> ArrivedWave:
    """Return the wave on time, if the record cannot tell how late it was."""
    if has_own_signal(record):
        return arrived
    advance = Response(1.0, wanted.response(arrived.elevation).lag).inverse(wanted.frequency)
    return arrived._replace(elevation=np.fft.irfft(wanted.transform(arrived.elevation) * advance))


def _measurement(
    record: Record, signal: Signal, wanted: WantedWave, arrived: ArrivedWave, miss: Miss, x: float
) -> _Measurement:
    miss = miss if has_own_signal(record) else replace(miss, lag=None)
    return _Measurement(
        x=x,
        miss=miss,
        method=arrived.method,
        correct=partial(next_signal, signal, wanted, arrived.elevation, miss, wanted.tank),
        notices=distance_notices(x, arrived.probes, wanted.tank, wanted.period),
        comparison=compare(wanted, arrived.elevation, "measured"),
    )


# Steady waves


def _analyse_near(
    record: Record, run: WaveRun, signal: Signal, x: float, calibration: Calibrations | None
) -> tuple[GainRun, list[Trace]]:
    """Analyse the run with the array that is nearest to x (m) as its upstream probes, and return that array too."""
    recipe = Recipe.of(signal.about)
    array = separation_array(run.traces, UPSTREAM)
    if array and array[0].x == x:
        return analyse_for_gain(record, run.tank, signal, calibration), array
    in_front = sorted((trace for trace in run.traces if trace.bed_section == 0), key=lambda trace: abs(trace.x - x))
    array = nearest_array(in_front or probes_towards(x, run), run.tank, recipe.period)
    depth = depth_in_front_of(x, run.tank)
    breaking = float(breaking_height(recipe.period, depth, gravity=run.tank.gravity))
    height = recipe.height or 0.0
    share = share_of_waves_above(breaking, height) if recipe.waves == "irregular" else float(height > breaking)
    if share > MAX_BREAKING_AT_PLACE and min(probe.depth for probe in array) > depth * (1 + DEPTH_TOLERANCE):
        raise InputError(
            f"The waves break before x = {x:g} m, so theory cannot carry them there from {probe_names(array)}. "
            "Remove the structure, and put the probes at the place."
        )
    settings = run.tank.analysis.model_copy(update={"upstream": tuple(probe.name for probe in array)})
    return analyse_for_gain(record, run.tank.model_copy(update={"analysis": settings}), signal, calibration), array


def _measure_regular_waves(
    record: Record, run: WaveRun, signal: Signal, x: float, calibration: Calibrations | None
) -> _Measurement:
    """Take the height from the analysis, in its window. The phase is that of the incident wave in the same time."""
    gain_run, array = _analyse_near(record, run, signal, x, calibration)
    tank = run.tank
    result = gain_run.result
    window = result.probes[array[0].name].window
    assert result.incident_height and window
    wanted = wanted_wave(signal, tank, x)
    frequency = np.array([1 / wanted.period])
    shoaling = float((shoaling_to(x, tank, frequency) / shoaling_to(array[0].x, tank, frequency))[0])
    height = result.incident_height.value * shoaling / (Recipe.of(signal.about).height or np.nan) - 1

    on_clock = on_signal_clock(run, record, signal)
    later = travel_seconds(x, tank, wanted.period) - travel_seconds(array[0].x, tank, wanted.period)
    later += on_clock.traces[0].start - run.traces[0].start
    wanted = replace(wanted, window=(window[0] + later, window[1] + later))
    arrived = incident_elevation(on_clock, x, wanted.time, wanted.reach, wanted.period, min_echo=0.0)
    arrived = _without_unknown_lag(arrived, wanted, record)._replace(method=gain_run.method, probes=array)
    miss = Miss(error=abs(height), height=height, lag=wanted.response(arrived.elevation).lag)
    return _measurement(record, signal, wanted, arrived, miss, x)


def _sea_gains(frequency: Floats, gain: Floats, components: WaveComponents) -> ComponentGains:
    """Return the gain of each component. The ripple from echoes holds only for the sea's own components."""
    smooth = smooth_gain(frequency, gain)
    values = gain if components.repeat_period else smooth
    return limited_gains(np.interp(components.frequency, frequency, values, smooth[0], smooth[-1]), components)


def _measure_sea(
    record: Record, run: WaveRun, signal: Signal, x: float, calibration: Calibrations | None
) -> _Measurement:
    """Compare the incident amplitudes with those that the signal of theory should make."""
    gain_run, array = _analyse_near(record, run, signal, x, calibration)
    tank = run.tank
    options = parse_wave_options({**Recipe.of(signal.about).asked, "at": x})
    of_theory = gain_run.curve(synthesise_signal(options, tank, None))
    reliable = gain_run.reliable(of_theory)
    frequency = of_theory.frequency[reliable]
    wanted = np.sqrt(of_theory.variance[reliable])
    came = wanted * of_theory.gain[reliable] / shoaling_to(array[0].x, tank, frequency)
    overall = Response(float(np.linalg.norm(came) / np.linalg.norm(wanted)))
    rms = float(np.linalg.norm(came - wanted) / np.linalg.norm(wanted))
    miss = Miss(error=abs(overall.gain - 1), height=overall.gain - 1, rms=rms)

    played = np.sqrt(gain_run.curve(signal).variance[reliable])
    gain = wanted / (played * np.abs(correction_factors(frequency, wanted, came, overall)))

    def correct() -> Signal:
        sea = synthesise_signal(options, tank, partial(_sea_gains, frequency, gain), checked=False)
        return within_bounds(replace(sea, about=signal.about), signal, tank)

    comparison = Comparison(x, frequency, wanted * np.sqrt(2), came * np.sqrt(2), "measured", is_spectrum=True)
    notices = [*gain_run.notices, *distance_notices(x, array, tank, Recipe.of(signal.about).period)]
    return _Measurement(x, miss, gain_run.method, correct, notices, comparison)
