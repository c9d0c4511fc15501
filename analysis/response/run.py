"""All the channels of a model, from the record to their findings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Floats, Notice, join_names
from ...tank import Record, Tank
from ...tank.setup.body_motions import predicted_response
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..prediction import Difference, Oscillation, Theory
from ..results.channels import PlotData, PowerResult
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..results.quantities import quantities_of
from ..signal.directional_spectra import wrap_degrees
from ..signal.time_series import tukey
from ..signal.uncertainty import Measured, Outcome, Unmeasured, first_missing
from ..waves.observation import FittedFlume
from ..waves.theory_comparison import difference_from_theory
from .forced_motion import measure_forced_motion
from .free_decay import measure_decay
from .power import MeasuredChannels, measure_power
from .rao import channel_position, flumes_with_incident_wave, measure_response
from .signals import ChannelAnalysis, ChannelSignal, channel_signals

# These values are expected of each channel. If the first is missing, the others are missing for the same reason.
_EXPECTED_IN_CALM_WATER = {
    "decay": ("natural_period", "linear_damping", "quadratic_damping", "damping_ratio"),
    "forced": ("amplitude", "added_mass", "damping"),
}
_EXPECTED_IN_WAVES = ("rao", "phase", "mean")


def _time_series(signal: ChannelSignal, period: float) -> Floats:
    """Return the signal for a figure. An integral loses its slowest frequencies, and a derivative its fastest."""
    series = signal.samples()
    frequency = np.maximum(np.fft.rfftfreq(series.size, 1 / signal.clock.rate), 1e-9)
    for order in {term.order for term in signal.terms} - {0}:
        samples = signal.samples(order)
        beyond_cut_off = 0.4 / (frequency * period) if order < 0 else frequency * period / 6
        gain = (2j * np.pi * frequency) ** order / (1 + beyond_cut_off**8)
        tapered = (samples - samples.mean()) * tukey(samples.size, 0.03)
        series += np.fft.irfft(np.fft.rfft(tapered) * gain, samples.size)
    return series


def _plot_data(signal: ChannelSignal, analysis: ChannelAnalysis, period: Measured | None) -> PlotData:
    """Return the signal through the run, with any curve that was fitted to it."""
    is_decay = analysis.at_amplitude is not None  # A decay is fitted to the signal as it was recorded.
    series = signal.samples(signal.terms[0].order) if is_decay else _time_series(signal, period.value if period else 1)
    values = np.where(signal.lost, np.nan, series)
    if not (analysis.fitted and analysis.window):
        return PlotData(signal.time, values)
    fitted_time, fitted = analysis.fitted
    mean = 0.0 if is_decay else np.nanmean(values[signal.clock.part(analysis.window)])
    return PlotData(signal.time, values, fitted_time, fitted + mean)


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
    channel: Instrument, channels: MeasuredChannels, tank: Tank, period: Measured | None
) -> dict[str, Any]:
    """Return the fields of a ChannelResult that are not measured values."""
    analysis = channels.analyses[channel.name]
    if isinstance(analysis, Unmeasured):
        analysis = ChannelAnalysis()
    details = {name: getattr(analysis, name) for name in ("window", "at_amplitude", "harmonics", "coherence", "curves")}
    details["x"] = channel_position(channel, tank)
    signal = channels.signals.get(channel.name)
    if signal:
        details |= {"unit": signal.unit.symbol, "plot_data": _plot_data(signal, analysis, period)}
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


def measure_channels(
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
    findings: Findings,
    flumes: Sequence[FittedFlume],
) -> Findings:
    """Return what the channels give. Whatever is wrong with one is a reason and a warning, and never an error."""
    outcomes, notices = channel_signals(record, tank, settings, calibration)
    signals = {name: signal for name, signal in outcomes.items() if isinstance(signal, ChannelSignal)}
    analyses: dict[str, ChannelAnalysis | Unmeasured] = {
        name: reason for name, reason in outcomes.items() if isinstance(reason, Unmeasured)
    }
    result = Findings()
    power = Findings()
    if settings.kind == "decay":
        analyses |= {name: measure_decay(signal, settings.window) for name, signal in signals.items()}
    elif settings.kind == "forced":
        forced, period = measure_forced_motion(signals, tank, settings.window)
        analyses |= forced
        result = Findings({"period": period if isinstance(period, Measured) else NOT_APPLICABLE})
    else:
        waves = flumes_with_incident_wave(flumes, findings)
        for name, signal in signals.items():
            analyses[name] = waves if isinstance(waves, Unmeasured) else measure_response(signal, waves, findings, tank)
        upstream = waves if isinstance(waves, Unmeasured) else waves[0].upstream
        assert upstream
        power = measure_power(findings, upstream, tank, MeasuredChannels(signals, analyses))

    period = (findings | result).measured("period")
    expected = _EXPECTED_IN_CALM_WATER.get(settings.kind or "", _EXPECTED_IN_WAVES)
    values = {name: _channel_values(analyses[name], expected) for name in outcomes}
    opposite = []
    for channel in (channel for channel in tank.channels if channel.name in outcomes):
        differences = _compare_with_theory(channel, values[channel.name], findings.details.get("theory"), tank)
        if _is_opposite_to_theory(differences):
            opposite.append(channel.name)
        details = _channel_details(channel, MeasuredChannels(signals, analyses), tank, period)
        details |= {f"differences.{name}": difference for name, difference in differences.items()}
        result |= Findings(values[channel.name], details).under(f"channels.{channel.name}")
    if power.values:
        values["the power"] = dict(power.values)
        others = withhold(quantities_of(PowerResult), first_missing(power.values.values()) or NOT_APPLICABLE)
        result |= (others | power).under("power")

    for analysis in analyses.values():
        notices += analysis.warnings if isinstance(analysis, ChannelAnalysis) else ()
    if opposite:
        cause = f"The phase of {join_names(opposite)} is opposite to theory's."
        remedy = "If its axis points the other way, give it `reversed = true`."
        notices.append(Notice("opposite_sign", f"{cause} {remedy}", tuple(opposite)))
    return Findings(warnings=[*_missing_value_notices(values), *notices]) | result
