"""What a channel gives where the incident wave is not known: its amplitude, its mean, and the components for a power.

The period and the window are those of the probes. With no probe that has seen waves, they come from the channels.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...tank import Tank
from ..loads.statistics import ChannelSamples
from ..probes.traces import Window
from ..regular.run import SteadyTrain
from ..results.findings import Findings
from ..signal.uncertainty import Uncertain, Unmeasured
from ..waves.fourier import FourierTransform, SamplingError
from ..waves.observation import FittedFlume
from .harmonics import channel_harmonics, describe_harmonics, steady_response
from .mean_drift import mean_in_waves
from .oscillation import find_steady_oscillation, whole_periods
from .rao import channel_position
from .signals import ChannelAnalysis, ChannelSignal

# With no probes, an oscillation is regular if its first harmonic has this share of the variance about its period.
MIN_REGULAR_SHARE = 0.95
# An irregular one has a mean power if it lasts for this many periods.
MIN_IRREGULAR_PERIODS = 20
# Its components are taken between these multiples of its frequency.
_BAND = (0.25, 8.0)


class Oscillations(NamedTuple):
    """What was measured of each channel, and the function that adds up a power over their components."""

    analyses: dict[str, ChannelAnalysis | Unmeasured]
    total: Callable[[Uncertain], Uncertain] = Uncertain.sum


def _with_mean(
    analysis: ChannelAnalysis | Unmeasured, signal: ChannelSignal, data: ChannelSamples | None, period: float
) -> ChannelAnalysis | Unmeasured:
    """Return the analysis with the channel's mean over that in its own calm start, if it has one."""
    if isinstance(analysis, Unmeasured) or not (analysis.window and data and data.levels.calm):
        return analysis
    calm = data.blocks.start, min(data.blocks.start + data.levels.calm.stop / data.blocks.rate, analysis.window[0])
    return replace(analysis, values=analysis.values | {"mean": mean_in_waves(signal, analysis.window, calm, period)})


def _in_regular_waves(signal: ChannelSignal, train: SteadyTrain, tank: Tank) -> ChannelAnalysis | Unmeasured:
    x = channel_position(signal.channel, tank)
    window = train.window_at(train.run.traces[0].x if x is None else x)
    return signal.fault_in(window) or steady_response(signal, train, window)


def _with_components(
    analyses: Mapping[str, ChannelAnalysis | Unmeasured],
    signals: Mapping[str, ChannelSignal],
    period: float,
    tank: Tank,
) -> Oscillations:
    """Return the analyses of a sea with Fourier amplitudes. What any channel has lost is left out of all of them."""
    sound = {name: analysis for name, analysis in analyses.items() if isinstance(analysis, ChannelAnalysis)}
    window = next((analysis.window for analysis in sound.values()), None)
    if not window:
        return Oscillations(dict(analyses))
    transform = FourierTransform.of_a_sea(
        [term.trace for name in sound for term in signals[name].terms], window, period
    )
    frequency = transform.frequencies(_BAND[0] / period, _BAND[1] / period)
    omega = 2 * np.pi * frequency
    for name, analysis in sound.items():
        levels = (transform.samples_of(term.trace, term.trace.level) for term in signals[name].terms)
        terms = [Uncertain(transform.components(level - level.mean(), frequency)) for level in levels]
        sound[name] = replace(analysis, omega=omega, components=signals[name].sum_amplitudes(terms, omega, tank))

    def total(power: Uncertain) -> Uncertain:
        return power.sum() + SamplingError(transform.step).error_of(power.value, frequency, np.abs(power.value))

    return Oscillations({**analyses, **sound}, total)


def _steady_period(
    signal: ChannelSignal, period: float, moving: Window, given: Window | None
) -> tuple[float, Window] | None:
    """Return the period (s) and the window of a channel that is regular for much of the time that it moves."""
    trace = replace(signal.clock, level=signal.samples(signal.terms[0].order))
    steady = find_steady_oscillation([trace], period, given)
    if not steady or np.ptp(steady.window) < np.ptp(moving) / 3:
        return None
    level = trace.level[trace.part(steady.window)]
    variance = np.abs(np.fft.rfft(level - level.mean())) ** 2
    line = whole_periods(steady.window, steady.period.value)
    is_regular = variance[line] >= MIN_REGULAR_SHARE * variance[line // 2 + 1 : (3 * line + 1) // 2].sum()
    return (steady.period.value, steady.window) if is_regular else None


def _time_in_motion(data: ChannelSamples, period: float) -> Window:
    """Return the time from the first to the last period in which a channel has a fair share of its usual motion."""
    periods = data.blocks.merged(round(period * data.blocks.rate))
    variance = np.nan_to_num(periods.variance)
    moving = np.flatnonzero(variance >= 0.1 * variance.mean())
    end = min(periods.start + (moving[-1] + 1) / periods.rate, data.samples.span[1])
    return float(periods.start + moving[0] / periods.rate), float(end)


def measure_without_incident_wave(
    signals: Mapping[str, ChannelSignal],
    samples: Mapping[str, ChannelSamples],
    flumes: Sequence[FittedFlume],
    findings: Findings,
    tank: Tank,
    given_window: Window | None,
) -> Oscillations:
    """Return what the channels give by themselves. One event, such as a dam break, has only its statistics."""
    observation = flumes[0].observation if flumes else None
    measured_period = findings.measured("period")
    oscillating = next((name for name in signals if name in samples and samples[name].period), None)
    nothing = Oscillations(dict.fromkeys(signals, ChannelAnalysis()))
    if findings.kind == "burst" or oscillating is None:
        return nothing
    period = measured_period.value if measured_period else samples[oscillating].period
    assert period
    if isinstance(observation, SteadyTrain):
        found = Oscillations({name: _in_regular_waves(signal, observation, tank) for name, signal in signals.items()})
    else:
        window = observation.window_at(0.0) if observation else None
        moving = window or given_window or _time_in_motion(samples[oscillating], period)
        steady = None if window else _steady_period(signals[oscillating], period, moving, given_window)
        if not steady and whole_periods(moving, period) < MIN_IRREGULAR_PERIODS:
            return nothing
        period, window = steady or (period, moving)
        analyses: dict[str, ChannelAnalysis | Unmeasured] = {}
        for name, signal in signals.items():
            analysis = signal.fault_in(window) or ChannelAnalysis(window=window)
            if steady and isinstance(analysis, ChannelAnalysis):
                analysis = describe_harmonics(signal, channel_harmonics(signal, window, period, tank), window, period)
            analyses[name] = analysis
        gives_power = not steady and (tank.power or any(signal.channel.axis for signal in signals.values()))
        found = _with_components(analyses, signals, period, tank) if gives_power else Oscillations(analyses)
    with_means = {
        name: _with_mean(each, signals[name], samples.get(name), period) for name, each in found.analyses.items()
    }
    return found._replace(analyses=with_means)
