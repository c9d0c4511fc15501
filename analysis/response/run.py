"""All the channels of a run, from the record to their results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Floats, Notice, join_names
from ...tank import Record, Tank
from ...tank.setup.body_motions import predicted_response as predicted
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Instrument
from ..prediction import Difference, Oscillation, Theory
from ..results.channels import PlotData, PowerResult
from ..results.findings import NOT_APPLICABLE, Findings
from ..results.quantities import quantities_of
from ..signal.time_series import tukey
from ..signal.uncertainty import Measured, Outcome, Unmeasured, first_missing
from ..waves.observation import FittedFlume
from ..waves.theory_comparison import difference_from_theory
from .forced_motion import forced_motion
from .found import Found
from .free_decay import decay_of
from .power import power_of
from .rao import place_of, response_of, with_an_incident_wave
from .signals import Signal, signals_of

_WANTED = {
    "decay": ("natural_period", "linear_damping", "quadratic_damping", "damping_ratio"),
    "forced": ("amplitude", "added_mass", "damping"),
}
_IN_WAVES = ("rao", "phase", "mean")


def _series(signal: Signal, period: float | None) -> Floats:
    """For the eye only: an integral is drawn without what is far slower than the waves."""
    series, clock = signal.summed(), signal.clock
    omega = 2 * np.pi * np.maximum(np.fft.rfftfreq(series.size, 1 / clock.rate), 1e-9)
    for order in {term.order for term in signal.terms} - {0}:
        own, ratio = signal.summed(order), omega * (period or 1) / (2 * np.pi)
        passed = 1 / (1 + (0.4 / ratio if order < 0 else ratio / 6) ** 8)
        lines = np.fft.rfft((own - own.mean()) * tukey(own.size, 0.03)) * (1j * omega) ** order * passed
        series = series + np.fft.irfft(lines, own.size)
    return series


def _drawn(signal: Signal, found: Found, period: float | None) -> PlotData:
    clock = signal.clock
    time, series = clock.start + np.arange(clock.level.size) / clock.rate, _series(signal, period)
    if found.fitted and found.at_amplitude:  # a decay is fitted to the signal as it was recorded
        return PlotData(time, np.where(signal.lost, np.nan, signal.summed(signal.terms[0].order)), *found.fitted)
    values = np.where(signal.lost, np.nan, series)
    if not (found.fitted and found.window):
        return PlotData(time, values)
    return PlotData(time, values, found.fitted[0], found.fitted[1] + np.nanmean(values[clock.part(found.window)]))


def _differences(
    channel: Instrument, values: Mapping[str, Outcome], theory: Theory | None, tank: Tank
) -> dict[str, Difference]:
    motions = theory.models["panels"]._motions if theory and "panels" in theory.models else None
    expected = predicted(channel, tank, motions, 2 * np.pi / theory.period) if theory and motions else None
    rao, phase = values.get("rao"), values.get("phase")
    if expected is None or not expected[0] or not (isinstance(rao, Measured) and isinstance(phase, Measured)):
        return {}
    own = Oscillation.from_complex(expected[0])
    nearest = phase.value - (phase.value - own.phase + 180) % 360 + 180
    return {
        "rao": difference_from_theory(rao, own.amplitude),
        "phase": replace(difference_from_theory(phase, nearest), predicted=own.phase),
    }


def _outcomes(found: Found | Unmeasured, wanted: Sequence[str]) -> dict[str, Outcome]:
    """What is wanted and missing has the reason of the first that is."""
    values: dict[str, Outcome] = {wanted[0]: found} if isinstance(found, Unmeasured) else found.values
    first = values.get(wanted[0])
    return dict.fromkeys(wanted, first) | values if isinstance(first, Unmeasured) else dict(values)


def _details(
    channel: Instrument, signal: Signal | Unmeasured, found: Found | Unmeasured, tank: Tank, period: float | None
) -> dict[str, Any]:
    own = found if isinstance(found, Found) else Found()
    details = {"kind": channel.kind or "", "x": place_of(channel, tank)}
    details |= {key: getattr(own, key) for key in ("window", "at_amplitude", "harmonics", "coherence", "curves")}
    if isinstance(signal, Signal):
        details |= {"unit": signal.unit.symbol, "_drawn": _drawn(signal, own, period)}
    return {key: detail for key, detail in details.items() if detail is not None} | {"axis": channel.axis}


def _null_notices(outcomes: Mapping[str, Mapping[str, Outcome]]) -> list[Notice]:
    """One for each cause that the user can do something about."""
    names: dict[Unmeasured, list[str]] = {}
    for name, values in outcomes.items():
        for why in dict.fromkeys(v for v in values.values() if isinstance(v, Unmeasured) and v.code):
            names.setdefault(why, []).append(name)
    return [Notice(why.code, f"Not measured for {join_names(which)}: {why.reason}") for why, which in names.items()]


def _sign_notices(differences: Mapping[str, Mapping[str, Difference]]) -> list[Notice]:
    """For a channel that has theory's size, and the opposite sign."""
    opposite = [
        name
        for name, own in differences.items()
        if own and abs(own["phase"].difference) > 150 and abs(own["rao"].difference) < own["rao"].predicted / 2
    ]
    message = f"The phase of {join_names(opposite)} is opposite to theory's. If its axis points the other way, give it "
    return [Notice("opposite_sign", f"{message}`reversed = true`.")] if opposite else []


def measure_channels(
    record: Record,
    tank: Tank,
    settings: AnalysisSettings,
    calibration: Calibrations | None,
    found: Findings,
    flumes: Sequence[FittedFlume],
) -> Findings:
    """Return what the channels give. Whatever is wrong with one is a reason and a warning, and never an error."""
    signals, notices = signals_of(record, tank, settings, calibration)
    good = {name: signal for name, signal in signals.items() if isinstance(signal, Signal)}
    each: dict[str, Found | Unmeasured] = {name: why for name, why in signals.items() if isinstance(why, Unmeasured)}
    channels, power = Findings(), Findings()
    if settings.kind == "decay":
        each |= {name: decay_of(signal, settings.window) for name, signal in good.items()}
    elif settings.kind == "forced":
        driven, period = forced_motion(good, tank, settings.window)
        each |= driven
        channels = Findings({"period": period if isinstance(period, Measured) else NOT_APPLICABLE})
    else:
        waves = with_an_incident_wave(flumes, found)
        for name, signal in good.items():
            each[name] = waves if isinstance(waves, Unmeasured) else response_of(signal, waves, found, tank)
        front = waves if isinstance(waves, Unmeasured) else waves[0].upstream
        assert front
        power = power_of(found, front, tank, {name: (signal, each[name]) for name, signal in signals.items()})

    outcomes = {name: _outcomes(each[name], _WANTED.get(settings.kind or "", _IN_WAVES)) for name in signals}
    period, differences = (found | channels).measured("period"), {}
    for channel in (channel for channel in tank.channels if channel.name in signals):
        name = channel.name
        differences[name] = _differences(channel, outcomes[name], found.details.get("theory"), tank)
        details = _details(channel, signals[name], each[name], tank, period and period.value)
        details |= {f"differences.{key}": own for key, own in differences[name].items()}
        channels |= Findings(outcomes[name], details).under(f"channels.{name}")
    if power.values:
        others = dict.fromkeys(quantities_of(PowerResult), first_missing(power.values.values()) or NOT_APPLICABLE)
        outcomes["the power"] = dict(power.values)
        channels |= (Findings(others) | power).under("power")
    notices += [notice for own in each.values() if isinstance(own, Found) for notice in own.warnings]
    return Findings(warnings=[*_null_notices(outcomes), *notices, *_sign_notices(differences)]) | channels
