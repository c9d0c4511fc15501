"""Absorbed power, capture width, and the balance of energy in the flume.

The mean power is Σ Re(F V*) over the Fourier amplitudes of a force F and a velocity V. The capture width is that power
over the incident energy flux for a metre of crest (Falnes, 2002).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Notice
from ...tank import Tank
from ...tank.setup.body_motions import LOAD_KINDS, motion_index
from ...tank.setup.geometry import body_width, ends_at_a_wall
from ...theory import group_velocity
from ..prediction import MOTIONS
from ..results.findings import Findings, withhold
from ..signal.uncertainty import Measured, Outcome, Uncertain, Unmeasured, error_term, first_missing
from ..waves.field import FORWARD, WaveField
from .signals import UNKNOWN_CAMERA_START, ChannelAnalysis, ChannelSignal, parts_of_sums

# A power that exceeds what the waves have lost by this many times the uncertainty is wrong, and is not given.
MAX_EXCESS_IN_U95 = 2.0
# This is the standard uncertainty of the variance that re-reflections add to an undisturbed sea, as a share of it.
BUILD_UP_ERROR = 0.3
_MOTION_KINDS = ("motion", "rotation", "velocity", "acceleration")


class _PowerTerm(NamedTuple):
    """The power (W) in each Fourier component of one take-off, and how it was measured."""

    power: Uncertain
    method: str


@dataclass(frozen=True, eq=False)
class MeasuredChannels:
    """The signal of each channel that works, and what was measured of every channel, by their names."""

    signals: Mapping[str, ChannelSignal]
    analyses: Mapping[str, ChannelAnalysis | Unmeasured]

    def components(self, name: str, *, as_velocity: bool = False) -> Uncertain | Unmeasured:
        """Return a channel's Fourier amplitudes, or those of its velocity."""
        analysis = self.analyses.get(name, Unmeasured("channel_unit", f"Channel {name} is a switch."))
        if isinstance(analysis, Unmeasured):
            return analysis
        if analysis.components is None or analysis.omega is None:
            return Unmeasured("", "Mean power is given for regular waves and for irregular seas.")
        order = 1 - self.signals[name].unit.order if as_velocity else 0
        return analysis.components * (1j * analysis.omega) ** order


def _power_of_pair(force: str, motion: str, channels: MeasuredChannels, area: float = 1.0) -> _PowerTerm | Unmeasured:
    """Return the power of a force on a motion, or of a pressure on a level that has this `area` (m²)."""
    load = channels.components(force)
    if isinstance(load, Unmeasured):
        return load
    velocity = channels.components(motion, as_velocity=True)
    if isinstance(velocity, Unmeasured):
        return velocity
    if channels.signals[force].untimed != channels.signals[motion].untimed:
        return UNKNOWN_CAMERA_START
    return _PowerTerm((area * load * velocity.conj()).real, f"the mean of {force} times the velocity of {motion}")


def _power_of_damper(
    damping: float, index: int, names: list[str], channels: MeasuredChannels
) -> _PowerTerm | Unmeasured:
    """Return a damper's power from the first channel that works. If another disagrees, that is in the uncertainty."""
    velocities = {name: channels.components(name, as_velocity=True) for name in names}
    powers = {name: damping * (v * v.conj()).real for name, v in velocities.items() if isinstance(v, Uncertain)}
    if not powers:
        return next(reason for reason in velocities.values() if isinstance(reason, Unmeasured))
    name, power = next(iter(powers.items()))
    disagreement = np.std([each.value.sum() for each in powers.values()]) / power.value.sum()
    method = f"the {MOTIONS[index]} damping times the mean square velocity of {name}"
    return _PowerTerm(power * (1 + error_term("channels", disagreement)), method)


def _power_of_named_pair(
    force: str, motion: str, area: float | None, channels: MeasuredChannels
) -> _PowerTerm | Unmeasured:
    """Return the power of the two channels under [power], if their units multiply to a power."""
    units = tuple(channels.signals[name].unit.base for name in (force, motion) if name in channels.signals)
    allowed = [("Pa", "m")] if area else [("N", "m"), ("N m", "rad"), ("Pa", "m³")]
    if len(units) == 2 and units not in allowed:
        remedy = "Give a force and a motion, a moment and a rotation, or a pressure with a flow or a level and `area`."
        return Unmeasured("channel_unit", f"The channels under [power] do not multiply to a power. {remedy}")
    return _power_of_pair(force, motion, channels, area or 1.0)


def _power_terms(tank: Tank, channels: MeasuredChannels) -> list[_PowerTerm | Unmeasured]:
    """Return the power of the pair under [power]. Without one, each free motion has its damper or its one load."""
    force = tank.power and tank.find_channel(tank.power.force)
    motion = tank.power and tank.find_channel(tank.power.motion)
    if tank.power and force and motion:
        return [_power_of_named_pair(force.name, motion.name, tank.power.area, channels)]
    parts = parts_of_sums(tank)
    terms = []
    for index, motion_name in enumerate(MOTIONS):
        on_axis = [channel for channel in tank.channels if motion_index(channel, tank) == index]
        loads = [channel.name for channel in on_axis if channel.kind in LOAD_KINDS and channel.name not in parts]
        motions = [channel.name for channel in on_axis if channel.kind in _MOTION_KINDS]
        motions = [name for name in motions if name not in parts] or motions
        is_locked = tank.body and tank.body.free and motion_name not in tank.body.free
        if is_locked or not motions:
            continue
        if tank.body and tank.body.damping[index]:
            terms.append(_power_of_damper(tank.body.damping[index], index, motions, channels))
        elif len(loads) == 1:
            terms.append(_power_of_pair(loads[0], motions[0], channels))
    return terms


def _incident_flux(upstream: WaveField, kind: str | None, channels: MeasuredChannels) -> Measured:
    """Return the energy flux of the incident wave, for a metre of crest. An undisturbed sea gets its re-reflections."""
    tank = upstream.tank
    variance = np.where(upstream.band, np.maximum(upstream.variance(FORWARD), 0), 0)
    speeds = group_velocity(1 / upstream.amplitudes.frequency, upstream.design.depth, gravity=tank.gravity)
    flux = upstream.total_rms() ** 2 * (tank.density * tank.gravity * np.average(speeds, weights=variance))
    build_ups = [
        each.build_up for each in channels.analyses.values() if isinstance(each, ChannelAnalysis) and each.curves
    ]
    if build_ups and (excess := float(np.median(build_ups)) - 1):
        flux *= 1 + excess + error_term("echo", BUILD_UP_ERROR * excess)
    method = "ρg H² cg / 8" if kind == "regular" else "ρg ∫ cg S df"
    return flux.measured("W/m", f"{method}, of the incident wave")


def _energy_balance(capture_width: Measured, findings: Findings, tank: Tank) -> Findings:
    """Return the capture width, its ratio to the model's width, and the part of the loss that it leaves unexplained."""
    values: dict[str, Outcome] = {
        "capture_width": capture_width,
        "capture_ratio": Unmeasured("", "The model's width is not known. Give `width` under [body]."),
        "unaccounted": Unmeasured("", "The balance needs Kr, Kt and the flume's width."),
    }
    model_width = body_width(tank)
    if model_width:
        ratio = capture_width / model_width
        values["capture_ratio"] = ratio.measured("1", "the capture width over the model's width")
    kr = findings.measured("kr")
    loss = 1 - kr**2 if ends_at_a_wall(tank) and kr else findings.measured("loss")
    if not (tank.width and loss):
        return Findings(values)
    absorbed_share = capture_width / tank.width
    unaccounted = (loss - absorbed_share).measured("1", "1 - Kr² - Kt², less the absorbed share")
    values["unaccounted"] = unaccounted
    message = (
        f"The model absorbs {absorbed_share.value:.0%} of the incident power, but Kr and Kt leave only "
        f"{loss.value:.0%}. Check the channels' gains and delays: a small delay between a force and its motion "
        "changes the power greatly."
    )
    if unaccounted.value < -MAX_EXCESS_IN_U95 * unaccounted.u95:
        return withhold(("absorbed", *values), Unmeasured("too_much_power", message))
    warnings = [Notice("too_much_power", message)] if unaccounted.value < -unaccounted.u95 else []
    return Findings(values, warnings=warnings)


def measure_power(
    findings: Findings,
    upstream: WaveField | Unmeasured,
    tank: Tank,
    channels: MeasuredChannels,
    total: Callable[[Uncertain], Uncertain],
) -> Findings:
    """Return the values of a PowerResult, or nothing if no channels give a power.

    `total` adds a power up over the channels' components. Only the capture width needs the incident wave.
    """
    outcomes = _power_terms(tank, channels)
    if not outcomes:
        return Findings()
    if reason := first_missing(outcomes):
        return Findings({"absorbed": reason})
    terms = [term for term in outcomes if isinstance(term, _PowerTerm)]
    power = total(sum((term.power for term in terms), Uncertain(0.0)))
    absorbed = power.measured("W", ", plus ".join(term.method for term in terms))
    if absorbed.value < -absorbed.u95:
        cause = f"The absorbed power comes out as {absorbed}, so the model would be making waves."
        remedy = "Check the delays, or give the force `reversed = true`."
        return Findings({"absorbed": Unmeasured("power_sign", f"{cause} {remedy}")})
    if isinstance(upstream, Unmeasured):
        return Findings({"absorbed": absorbed, "incident_flux": upstream})
    if tank.current:
        undefined = Unmeasured("", "A capture width is not defined on a current.")
        return Findings({"absorbed": absorbed, "capture_width": undefined})
    flux = _incident_flux(upstream, findings.kind, channels)
    capture_width = (absorbed / flux).measured("m", "the absorbed power over the incident flux")
    return Findings({"absorbed": absorbed, "incident_flux": flux}) | _energy_balance(capture_width, findings, tank)
