"""All the channels of a model, from the record to their findings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...plumbing import Notice, join_names
from ...tank import Tank
from ...tank.setup.body_motions import predicted_response
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..loads.statistics import ChannelSamples
from ..prediction import Difference, Oscillation, Theory
from ..probes.traces import Window
from ..results.channels import PlotData, PowerResult
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..results.quantities import quantities_of
from ..signal.directional_spectra import wrap_degrees
from ..signal.min_max import interleave
from ..signal.uncertainty import Measured, Outcome, Unmeasured, first_missing
from ..waves.observation import FittedFlume
from ..waves.theory_comparison import difference_from_theory
from .forced_motion import measure_forced_motion
from .free_decay import measure_decay
from .power import MeasuredChannels, measure_power
from .rao import channel_position, flumes_with_incident_wave, measure_response, why_no_wave_at
from .signals import ChannelAnalysis, ChannelSignal, time_series
from .statistics import PreparedChannels
from .without_waves import measure_without_incident_wave

# These values are expected of each channel. If the first is missing, the others are missing for the same reason.
_EXPECTED_IN_CALM_WATER = {
    "decay": ("natural_period", "linear_damping", "quadratic_damping", "damping_ratio"),
    "forced": ("amplitude", "added_mass", "damping"),
}
_EXPECTED_IN_WAVES = ("rao", "phase", "mean")
_NOT_LINEAR = Unmeasured(
    "", "Impacts, and a sensor that only some waves reach, may follow the waves too loosely for an RAO."
)
_CODES_OF_NO_LINEAR_RESPONSE = ("low_coherence", "still_growing", "still_ringing", "no_incident_wave", "no_place")


def _own_plot_data(data: ChannelSamples) -> PlotData:
    """Return a channel at its own times. Of a fast one, the lowest and the highest sample of each block are kept."""
    blocks = data.blocks
    if blocks.size == 1:
        return PlotData(blocks.time, blocks.mean)
    return PlotData(np.repeat(blocks.time, 2), interleave(blocks.low, blocks.high))


def _plot_data(
    signal: ChannelSignal, analysis: ChannelAnalysis, data: ChannelSamples | None, period: Measured | None
) -> PlotData:
    """Return the signal through the run, with any curve that was fitted to it."""
    is_decay = analysis.at_amplitude is not None  # A decay is fitted to the signal as it was recorded.
    series = signal.samples(signal.terms[0].order) if is_decay else time_series(signal, period.value if period else 1)
    values = np.where(signal.lost, np.nan, series)
    was_moved = any(term.span for term in signal.terms) and not is_decay
    plot_data = _own_plot_data(data) if data and was_moved else PlotData(signal.time, values)
    if not (analysis.fitted and analysis.window):
        return plot_data
    fitted_time, fitted = analysis.fitted
    mean = 0.0 if is_decay else np.nanmean(values[signal.clock.part(analysis.window)])
    return replace(plot_data, fitted_time=fitted_time, fitted=fitted + mean)


def _compare_with_theory(
    channel: Instrument, values: Mapping[str, Outcome], theory: Theory | None, tank: Tank
) -> dict[str, Difference]:
    """Return the RAO and the phase against the panel model, if that knows the channel."""
    motions = theory.models["panels"].section_response if theory and "panels" in theory.models else None
    rao = values.get("rao")
    phase = values.get("phase")
    if not (theory and motions and isinstance(rao, Measured) and isinstance(phase, Measured)):
        return {}
    response = predicted_response(channel, tank, motions, 2 * np.pi / theory.period)
    if response is None or not response[0]:
        return {}
    predicted = Oscillation.from_complex(response[0])
    nearest_phase = phase.value - wrap_degrees(phase.value - predicted.phase)
    return {
        "rao": difference_from_theory(rao, predicted.amplitude),
        "phase": replace(difference_from_theory(phase, float(nearest_phase)), predicted=predicted.phase),
    }


def _channel_values(analysis: ChannelAnalysis | Unmeasured, expected: Sequence[str]) -> dict[str, Outcome]:
    """Return a channel's values, with a reason for each that is expected and missing."""
    if isinstance(analysis, Unmeasured):
        return dict.fromkeys(expected, analysis)
    first = analysis.values.get(expected[0])
    return dict.fromkeys(expected, first) | analysis.values if isinstance(first, Unmeasured) else analysis.values


def _channel_details(
    channel: Instrument, channels: MeasuredChannels, data: ChannelSamples | None, tank: Tank, period: Measured | None
) -> dict[str, Any]:
    """Return the fields of a ChannelResult that are not measured values."""
    analysis = channels.analyses[channel.name]
    if isinstance(analysis, Unmeasured):
        analysis = ChannelAnalysis()
    details = {name: getattr(analysis, name) for name in ("window", "at_amplitude", "harmonics", "coherence", "curves")}
    details["x"] = channel_position(channel, tank)
    signal = channels.signals.get(channel.name)
    if signal:
        details |= {"unit": signal.unit.symbol, "plot_data": _plot_data(signal, analysis, data, period)}
    elif data:
        details |= {"unit": data.unit, "plot_data": _own_plot_data(data)}
    # A sensor below the surface has details from there too, which a None must not replace.
    known = {name: detail for name, detail in details.items() if detail is not None}
    return known | {"kind": channel.kind, "axis": channel.axis}


def _missing_value_notices(values: Mapping[str, Mapping[str, Outcome]]) -> list[Notice]:
    """Return one warning for each cause of a missing value that the user can do something about."""
    names_by_cause: dict[Unmeasured, dict[str, None]] = {}
    for name, outcomes in values.items():
        for outcome in outcomes.values():
            if isinstance(outcome, Unmeasured) and outcome.code:
                names_by_cause.setdefault(outcome, {})[name] = None
    return [
        Notice(cause.code, f"Not measured for {join_names(names)}: {cause.reason}", tuple(names))
        for cause, names in names_by_cause.items()
    ]


def _is_opposite_to_theory(differences: Mapping[str, Difference]) -> bool:
    """Return whether a channel has about the size that theory gives, and the opposite sign."""
    if not differences:
        return False
    rao = differences["rao"]
    return abs(differences["phase"].difference) > 150 and abs(rao.difference) < rao.predicted / 2


def _without_warning(outcome: Outcome, codes: Sequence[str]) -> Outcome:
    """Return a reason with one of these codes as a remark."""
    if not (isinstance(outcome, Unmeasured) and outcome.code in codes):
        return outcome
    return _NOT_LINEAR if outcome.code in ("low_coherence", "still_growing") else replace(outcome, code="")


def _why_no_rao(waves: Unmeasured, findings: Findings, tank: Tank) -> Unmeasured:
    """Return why there is no RAO. It is a warning only if several probes saw waves and could not part them."""
    if not (findings.kind and tank.probes):
        return NOT_APPLICABLE
    return waves if len(tank.probes) > 1 else replace(waves, code="")


def _in_waves(
    prepared: PreparedChannels, flumes: Sequence[FittedFlume], findings: Findings, tank: Tank, window: Window | None
) -> tuple[dict[str, ChannelAnalysis | Unmeasured], Findings]:
    """Return what each channel gives in waves or with none, and the power."""
    signals, faults = _working_and_faulty(prepared)
    waves = flumes_with_incident_wave(flumes, findings)
    analyses: dict[str, ChannelAnalysis | Unmeasured] = dict(faults)
    if isinstance(waves, Unmeasured):
        no_wave = _why_no_rao(waves, findings, tank)
        reasons = dict.fromkeys(signals, no_wave)
    else:
        reasons = {name: why for name in signals if (why := why_no_wave_at(signals[name].channel, waves, tank))}
        driven = {name: signal for name, signal in signals.items() if name not in reasons}
        analyses |= {name: measure_response(signal, waves, findings, tank) for name, signal in driven.items()}
        upstream = waves[0].upstream
        assert upstream
        if not reasons:
            channels = MeasuredChannels(signals, analyses)
            return analyses, measure_power(findings, upstream, tank, channels, upstream.amplitudes.total)
        no_wave = next(iter(reasons.values()))

    alone = measure_without_incident_wave(signals, prepared.samples, flumes, findings, tank, window)
    for name, reason in reasons.items():
        analysis = alone.analyses[name]
        if isinstance(analysis, ChannelAnalysis):
            analysis = replace(analysis, values={"rao": reason} | analysis.values)
        analyses[name] = analysis
    channels = MeasuredChannels(signals, {**faults, **alone.analyses})
    return analyses, measure_power(findings, no_wave, tank, channels, alone.total)


def _working_and_faulty(prepared: PreparedChannels) -> tuple[dict[str, ChannelSignal], dict[str, Unmeasured]]:
    """Return the signals of the channels that work, and the reasons of those that do not."""
    outcomes = prepared.signals.items()
    signals = {name: signal for name, signal in outcomes if isinstance(signal, ChannelSignal)}
    return signals, {name: reason for name, reason in outcomes if isinstance(reason, Unmeasured)}


def _harmless_codes(channel: Instrument, prepared: PreparedChannels) -> Sequence[str]:
    """Return the warnings that a channel is spared. Impacts, run-up and rare wettings follow no RAO, by no fault."""
    data = prepared.samples.get(channel.name)
    is_one_event = data and not data.period
    is_nonlinear = channel.name in prepared.with_impacts or channel.kind == "runup" or (data and data.levels.rests)
    has_events = prepared.statistics[channel.name].details.get("peak_count")
    return _CODES_OF_NO_LINEAR_RESPONSE if has_events and (is_nonlinear or is_one_event) else ()


def measure_channels(
    prepared: PreparedChannels,
    tank: Tank,
    settings: AnalysisSettings,
    findings: Findings,
    flumes: Sequence[FittedFlume],
) -> Findings:
    """Return what the channels give. Whatever is wrong with one is a reason and a warning, and never an error."""
    signals, faults = _working_and_faulty(prepared)
    analyses: dict[str, ChannelAnalysis | Unmeasured] = dict(faults)
    result = Findings()
    power = Findings()
    if settings.kind == "decay":
        analyses |= {name: measure_decay(signal, settings.window) for name, signal in signals.items()}
    elif settings.kind == "forced":
        forced, period = measure_forced_motion(signals, tank, settings.window)
        analyses |= forced
        result = Findings({"period": period if isinstance(period, Measured) else NOT_APPLICABLE})
    else:
        analyses, power = _in_waves(prepared, flumes, findings, tank, settings.window)

    period = (findings | result).measured("period")
    expected = _EXPECTED_IN_CALM_WATER.get(settings.kind or "", _EXPECTED_IN_WAVES)
    values = {}
    opposite = []
    notices = list(prepared.warnings)
    for channel in (channel for channel in tank.channels if channel.name in prepared.signals):
        name = channel.name
        analysis = analyses[name]
        harmless = _harmless_codes(channel, prepared)
        of_response = {
            key: _without_warning(each, harmless) for key, each in _channel_values(analysis, expected).items()
        }
        if isinstance(analysis, ChannelAnalysis):
            notices += [notice for notice in analysis.warnings if notice.code not in harmless]
        differences = _compare_with_theory(channel, of_response, findings.details.get("theory"), tank)
        if _is_opposite_to_theory(differences):
            opposite.append(name)
        data = prepared.samples.get(name)
        details = _channel_details(channel, MeasuredChannels(signals, analyses), data, tank, period)
        details |= {f"differences.{key}": difference for key, difference in differences.items()}
        result |= Findings(of_response, details).under(f"channels.{name}")
        values[name] = {**of_response, **prepared.statistics[name].values}
    for name, statistics in prepared.statistics.items():
        result |= statistics.under(f"channels.{name}")
    if power.values:
        values["the power"] = dict(power.values)
        others = withhold(quantities_of(PowerResult), first_missing(power.values.values()) or NOT_APPLICABLE)
        result |= (others | power).under("power")

    if opposite:
        cause = f"The phase of {join_names(opposite)} is opposite to theory's."
        remedy = "If its axis points the other way, give it `reversed = true`."
        notices.append(Notice("opposite_sign", f"{cause} {remedy}", tuple(opposite)))
    return Findings(warnings=[*_missing_value_notices(values), *notices]) | result
