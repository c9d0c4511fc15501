"""Absorbed power, capture width, and the balance of energy in the flume."""

from collections.abc import Mapping
from dataclasses import dataclass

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
from .found import Found
from .signals import CAMERA_START, Signal

# A power that exceeds what the waves have lost by this many times the uncertainty is wrong, and is not given.
IMPOSSIBLE = 2.0
_MOVES = ("motion", "rotation", "velocity", "acceleration")
Known = Mapping[str, tuple[Signal | Unmeasured, Found | Unmeasured]]


@dataclass(frozen=True, eq=False)
class _Part:
    """The power (W) in each Fourier component, and how it was measured."""

    power: Uncertain
    method: str


def _components(name: str, known: Known, *, velocity: bool = False) -> Uncertain | Unmeasured:
    signal, found = known.get(name, (Unmeasured("channel_unit", f"Channel {name} is a switch."),) * 2)
    if isinstance(found, Unmeasured) or isinstance(signal, Unmeasured):
        return found if isinstance(found, Unmeasured) else Unmeasured("", "")
    if found.components is None or found.omega is None:
        return Unmeasured("", "Mean power is given for regular waves and for irregular seas.")
    return found.components * (1j * found.omega) ** (1 - signal.unit.order) if velocity else found.components


def _of_a_pair(force: str, motion: str, known: Known, area: float) -> _Part | Unmeasured:
    load, speed = _components(force, known), _components(motion, known, velocity=True)
    if isinstance(load, Unmeasured):
        return load
    if isinstance(speed, Unmeasured):
        return speed
    signals = known[force][0], known[motion][0]
    if len({each.untimed for each in signals if isinstance(each, Signal)}) > 1:
        return CAMERA_START
    return _Part((area * load * speed.conj()).real, f"the mean of {force} times the velocity of {motion}")


def _of_a_damper(damping: float, index: int, names: list[str], known: Known) -> _Part | Unmeasured:
    """From the first channel that works. If another disagrees, that is in the uncertainty."""
    speeds = {name: _components(name, known, velocity=True) for name in names}
    powers = {name: damping * (own * own.conj()).real for name, own in speeds.items() if isinstance(own, Uncertain)}
    if not powers:
        return next(own for own in speeds.values() if isinstance(own, Unmeasured))
    name, power = next(iter(powers.items()))
    disagreement = np.std([own.value.sum() for own in powers.values()]) / power.value.sum()
    method = f"the {MOTIONS[index]} damping times the mean square velocity of {name}"
    return _Part(power * (1 + error_term("channels", disagreement)), method)


def _parts(tank: Tank, known: Known) -> list[_Part | Unmeasured]:
    """What [power] names. Or else for each motion: its damper in [body], or its one load times its velocity."""
    if (
        tank.power
        and (force := tank.find_channel(tank.power.force))
        and (motion := tank.find_channel(tank.power.motion))
    ):
        signals = known.get(force.name, (None,))[0], known.get(motion.name, (None,))[0]
        bases = tuple(each.unit.base for each in signals if isinstance(each, Signal))
        fitting = [("Pa", "m")] if tank.power.area else [("N", "m"), ("N m", "rad"), ("Pa", "m³")]
        if len(bases) == 2 and bases not in fitting:
            remedy = (
                "Give a force and a motion, a moment and a rotation, or a pressure with a flow or a level and `area`."
            )
            return [Unmeasured("channel_unit", f"The channels under [power] do not multiply to a power. {remedy}")]
        return [_of_a_pair(force.name, motion.name, known, tank.power.area or 1.0)]
    inside, parts = {own for each in tank.channels for name in each.sum or () if (own := tank.find_channel(name))}, []
    for index in range(3):
        own = [channel for channel in tank.channels if motion_index(channel, tank) == index]
        moves = [c for c in own if c.kind in _MOVES and c not in inside] or [c for c in own if c.kind in _MOVES]
        loads, damping = (
            [c.name for c in own if c.kind in LOAD_KINDS and c not in inside],
            tank.body.damping[index] if tank.body else 0,
        )
        locked = tank.body and tank.body.free and MOTIONS[index] not in tank.body.free
        if moves and damping and not locked:
            parts.append(_of_a_damper(damping, index, [c.name for c in moves], known))
        elif moves and len(loads) == 1 and not locked:
            parts.append(_of_a_pair(loads[0], moves[0].name, known, 1.0))
    return parts


def _flux(front: WaveField, kind: str | None) -> Measured:
    """Return the energy flux of the incident wave, for a metre of crest."""
    tank, variance = front.tank, np.maximum(front.variance(FORWARD), 0) * front.band
    speeds = group_velocity(1 / front.amplitudes.frequency, front.design.depth, gravity=tank.gravity)
    flux = front.total_rms() ** 2 * (tank.density * tank.gravity * np.average(speeds, weights=variance))
    method = "ρg H² cg / 8" if kind == "regular" else "ρg ∫ cg S df"
    return flux.measured("W/m", f"{method}, of the incident wave")


def _widths(width: Measured, found: Findings, tank: Tank) -> Findings:
    """Return the capture width over the model's, and against what the flume has lost."""
    own, kr = body_width(tank), found.measured("kr")
    loss = 1 - kr**2 if ends_at_a_wall(tank) and kr else found.measured("loss")
    values: dict[str, Outcome] = {"capture_width": width}
    values["capture_ratio"] = Unmeasured("", "The model's width is not known. Give `width` under [body].")
    values["unaccounted"] = Unmeasured("", "The balance needs Kr, Kt and the flume's width.")
    if own:
        values["capture_ratio"] = (width / own).measured("1", "the capture width over the model's width")
    if not (tank.width and loss):
        return Findings(values)
    rest = values["unaccounted"] = (loss - width / tank.width).measured("1", "1 - Kr² - Kt², less the absorbed share")
    message = (
        f"The model absorbs {width.value / tank.width:.0%} of the incident power, but Kr and Kt leave only "
        f"{loss.value:.0%}. Check the channels' gains and delays: a small delay between a force and its motion "
        "changes the power greatly."
    )
    if rest.value < -IMPOSSIBLE * rest.u95:
        return withhold(("absorbed", *values), Unmeasured("too_much_power", message))
    return Findings(values, warnings=[Notice("too_much_power", message)] if rest.value < -rest.u95 else [])


def power_of(found: Findings, front: WaveField | Unmeasured, tank: Tank, known: Known) -> Findings:
    """Return the values of Power, or nothing if no channels give a power."""
    parts = _parts(tank, known)
    if not parts:
        return Findings()
    if isinstance(front, Unmeasured):
        return Findings({"absorbed": front})
    if why := first_missing(parts):
        return Findings({"absorbed": why})
    good = [part for part in parts if isinstance(part, _Part)]
    power = front.amplitudes.total(sum((part.power for part in good), Uncertain(0.0)))
    absorbed = power.measured("W", ", plus ".join(part.method for part in good))
    if absorbed.value < -absorbed.u95:
        reason = f"The absorbed power comes out as {absorbed}, so the model would be making waves."
        why = Unmeasured("power_sign", f"{reason} Check the delays, or give the force `reversed = true`.")
        return Findings({"absorbed": why})
    if tank.current:
        why = Unmeasured("", "A capture width is not defined on a current.")
        return Findings({"absorbed": absorbed, "capture_width": why})
    flux = _flux(front, found.kind)
    width = (absorbed / flux).measured("m", "the absorbed power over the incident flux")
    return Findings({"absorbed": absorbed, "incident_flux": flux}) | _widths(width, found, tank)
