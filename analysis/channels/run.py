"""All the channels of a run, from the record to their results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...calibration.choice import Calibrations
from ...plumbing import Floats, Notice, listed
from ...tank import Record, Tank
from ...tank.setup.model import Settings
from ...tank.setup.responses import response_of as predicted
from ...tank.setup.sensors import Instrument
from ..judging.comparison import difference
from ..methods.signals import tukey
from ..methods.uncertainty import Measured, Outcome, Unmeasured
from ..prediction import Difference, Oscillation, Theory
from ..results.channels import OF_A_CHANNEL, OF_POWER, ChannelResult, Drawn, Power
from ..results.draft import Draft
from ..results.result import DOES_NOT_APPLY
from .carrying import place_of
from .decay import decay_of
from .forced import forced_motion
from .found import Found
from .in_waves import incident_waves, response_of
from .power import power_of
from .signals import Signal, signals_of

_WANTED = {
    "decay": ("natural_period", "linear_damping", "quadratic_damping", "damping_ratio"),
    "forced": ("amplitude", "added_mass", "damping"),
}
_IN_WAVES = ("rao", "phase", "mean")


@dataclass(frozen=True, eq=False)
class Channels:
    """`unmeasured` has the reason for each value that is None, by its path. Forced motion also gives a `period`."""

    results: Mapping[str, ChannelResult] = field(default_factory=dict)
    power: Power | None = None
    unmeasured: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[Notice] = ()
    period: Outcome | None = None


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


def _drawn(signal: Signal, found: Found, period: float | None) -> Drawn:
    clock = signal.clock
    time, series = clock.start + np.arange(clock.level.size) / clock.rate, _series(signal, period)
    if found.fitted and found.at_amplitude:  # a decay is fitted to the signal as it was recorded
        return Drawn(time, np.where(signal.lost, np.nan, signal.summed(signal.terms[0].order)), *found.fitted)
    values = np.where(signal.lost, np.nan, series)
    if not (found.fitted and found.window):
        return Drawn(time, values)
    return Drawn(time, values, found.fitted[0], found.fitted[1] + np.nanmean(values[clock.part(found.window)]))


def _differences(
    channel: Instrument, values: Mapping[str, Outcome], theory: Theory | None, tank: Tank
) -> dict[str, Difference]:
    motions = theory.models["panels"]._motions if theory and "panels" in theory.models else None
    expected = predicted(channel, tank, motions, 2 * np.pi / theory.period) if theory and motions else None
    rao, phase = values.get("rao"), values.get("phase")
    if expected is None or not expected[0] or not (isinstance(rao, Measured) and isinstance(phase, Measured)):
        return {}
    own = Oscillation._of(expected[0])
    nearest = phase.value - (phase.value - own.phase + 180) % 360 + 180
    return {"rao": difference(rao, own.amplitude), "phase": replace(difference(phase, nearest), predicted=own.phase)}


def _outcomes(found: Found | Unmeasured, wanted: Sequence[str]) -> dict[str, Outcome]:
    """What is wanted and missing has the reason of the first that is."""
    values = {wanted[0]: found} if isinstance(found, Unmeasured) else found.values
    others = values[wanted[0]] if isinstance(values.get(wanted[0]), Unmeasured) else Unmeasured("", DOES_NOT_APPLY)
    return dict.fromkeys(OF_A_CHANNEL, Unmeasured("", DOES_NOT_APPLY)) | dict.fromkeys(wanted, others) | values


def _measured(values: Mapping[str, Outcome]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if isinstance(value, Measured)}


def _result(
    channel: Instrument,
    signal: Signal | Unmeasured,
    found: Found | Unmeasured,
    theory: Theory | None,
    tank: Tank,
    period: float | None,
) -> ChannelResult:
    own = found if isinstance(found, Found) else Found()
    known = signal if isinstance(signal, Signal) else None
    return ChannelResult(
        kind=channel.kind or "",
        axis=channel.axis,
        unit=known and known.unit.symbol,
        x=place_of(channel, tank),
        **_measured(own.values),
        **{key: getattr(own, key) for key in ("window", "at_amplitude", "harmonics", "coherence", "curves")},
        differences=_differences(channel, own.values, theory, tank),
        _drawn=known and _drawn(known, own, period),
    )


def _null_notices(outcomes: Mapping[str, Mapping[str, Outcome]]) -> list[Notice]:
    """One for each cause that the user can do something about."""
    names: dict[Unmeasured, list[str]] = {}
    for name, values in outcomes.items():
        for why in dict.fromkeys(
            v for v in values.values() if isinstance(v, Unmeasured) and v.code not in ("", "no_calm")
        ):
            names.setdefault(why, []).append(name)
    named = {why: why.reason.startswith(f"Channel {which[0]} ") and len(which) == 1 for why, which in names.items()}
    return [
        Notice(why.code, why.reason if named[why] else f"Not measured for {listed(which)}: {why.reason}")
        for why, which in names.items()
    ]


def _sign_notices(results: Mapping[str, ChannelResult]) -> list[Notice]:
    """For a channel that has theory's size, and the opposite sign."""
    both = (
        (name, own.differences["rao"], own.differences["phase"])
        for name, own in results.items()
        if "rao" in own.differences
    )
    opposite = [
        name for name, rao, phase in both if abs(phase.difference) > 150 and abs(rao.difference) < rao.predicted / 2
    ]
    message = f"The phase of {listed(opposite)} is opposite to theory's. If its axis points the other way, give it "
    return [Notice("opposite_sign", f"{message}`reversed = true`.")] if opposite else []


def channels_of(
    record: Record,
    tank: Tank,
    settings: Settings,
    calibration: Calibrations | None,
    draft: Draft,
    theory: Theory | None,
) -> Channels:
    """Whatever is wrong with a channel is a reason and a warning, and never an error."""
    signals, notices = signals_of(record, tank, settings, calibration)
    good = {name: signal for name, signal in signals.items() if isinstance(signal, Signal)}
    found: dict[str, Found | Unmeasured] = {name: why for name, why in signals.items() if isinstance(why, Unmeasured)}
    period, power = draft.values["period"], {}
    if settings.kind == "decay":
        found |= {name: decay_of(signal, settings.window) for name, signal in good.items()}
    elif settings.kind == "forced":
        driven, period = forced_motion(good, tank, settings.window)
        found |= driven
    else:
        waves, given = incident_waves(draft), bool(settings.window)
        for name, signal in good.items():
            found[name] = (
                waves if isinstance(waves, Unmeasured) else response_of(signal, waves, draft, tank, given=given)
            )
        known = {name: (signal, found[name]) for name, signal in signals.items()}
        power, on_power = power_of(draft, waves if isinstance(waves, Unmeasured) else waves[0], tank, known)
        notices += on_power
    outcomes = {name: _outcomes(found[name], _WANTED.get(settings.kind or "", _IN_WAVES)) for name in signals}
    paths = {f"channels.{name}": values for name, values in outcomes.items()}
    if power:
        why = next((value for value in power.values() if isinstance(value, Unmeasured)), Unmeasured("", DOES_NOT_APPLY))
        paths["power"] = outcomes["the power"] = dict.fromkeys(OF_POWER, why) | power
    notices += [notice for each in found.values() if isinstance(each, Found) for notice in each.warnings]
    seconds = period.value if isinstance(period, Measured) else None
    analysed = (channel for channel in tank.channels if channel.name in signals)
    results = {c.name: _result(c, signals[c.name], found[c.name], theory, tank, seconds) for c in analysed}
    return Channels(
        results,
        Power(**_measured(power)) if power else None,
        {
            f"{path}.{key}": v.reason
            for path, values in paths.items()
            for key, v in values.items()
            if isinstance(v, Unmeasured)
        },
        [*_null_notices(outcomes), *notices, *_sign_notices(results)],
        period if settings.kind == "forced" else None,
    )
