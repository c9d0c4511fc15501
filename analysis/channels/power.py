"""Absorbed power, capture width, and the balance of energy in the flume."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Floats, Notice, Warned
from ...tank import Tank
from ...tank.setup.geometry import body_width, ends_at_a_wall
from ...tank.setup.responses import LOADS, motion_of
from ...theory import group_velocity
from ..methods.uncertainty import Z95, Measured, Outcome, Unmeasured, combined
from ..prediction import MOTIONS
from ..results.draft import Draft
from ..results.incident import Incident
from .found import Found, Spectral
from .phasors import Errors, scaled, shares_of, together
from .signals import Signal

_MOVES = ("motion", "rotation", "velocity", "acceleration")
_HANDS = 10
Known = Mapping[str, tuple[Signal | Unmeasured, Found | Unmeasured]]


@dataclass(frozen=True, eq=False)
class _Part:
    """The power (W) in each line, the standard uncertainties of their sum, and how it was measured."""

    lines: Floats = field(repr=False)
    errors: Errors
    method: str


def _spectral(name: str, known: Known, *, velocity: bool = False) -> Spectral | Unmeasured:
    signal, found = known.get(name, (Unmeasured("channel_unit", f"Channel {name} is a switch."),) * 2)
    if isinstance(found, Unmeasured) or isinstance(signal, Unmeasured):
        return found if isinstance(found, Unmeasured) else Unmeasured("", "")
    if not (own := found.spectral):
        return Unmeasured("", "Mean power is given for regular waves and for irregular seas.")
    return replace(own, lines=own.lines * (1j * own.omega) ** (1 - signal.unit.order)) if velocity else own


def _of_a_pair(force: str, motion: str, known: Known, area: float) -> _Part | Unmeasured:
    load, speed = _spectral(force, known), _spectral(motion, known, velocity=True)
    if isinstance(load, Unmeasured) or isinstance(speed, Unmeasured):
        return load if isinstance(load, Unmeasured) else speed  # type: ignore[return-value]
    lines, one = area * load.lines * speed.lines.conj(), load.main.over(replace(speed.main, value=1.0))
    return _Part(
        lines.real,
        replace(one, value=complex(lines.sum())).real_errors(),
        f"the mean of {force} times the velocity of {motion}",
    )


def _of_a_damper(damping: float, index: int, names: list[str], known: Known) -> _Part | Unmeasured:
    """From the first channel that works. If another disagrees, that is in the uncertainty."""
    speeds = {name: _spectral(name, known, velocity=True) for name in names}
    if not (good := {name: own for name, own in speeds.items() if isinstance(own, Spectral)}):
        return next(own for own in speeds.values() if isinstance(own, Unmeasured))
    (name, speed), powers = (
        next(iter(good.items())),
        [damping * np.sum(np.abs(own.lines) ** 2) for own in good.values()],
    )
    errors = together(scaled(speed.main.size, 2 * powers[0]), {"channels": float(np.std(powers))})
    return _Part(
        damping * np.abs(speed.lines) ** 2,
        errors,
        f"the {MOTIONS[index]} damping times the mean square velocity of {name}",
    )


def _parts(tank: Tank, known: Known) -> list[_Part | Unmeasured]:
    """What [power] names. Or else for each motion: its damper in [body], or its one load times its velocity."""
    if (
        tank.power
        and (force := tank._channel_named(tank.power.force))
        and (motion := tank._channel_named(tank.power.motion))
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
    inside, parts = {own for each in tank.channels for name in each.sum or () if (own := tank._channel_named(name))}, []
    for index in range(3):
        own = [channel for channel in tank.channels if motion_of(channel, tank) == index]
        moves = [c for c in own if c.kind in _MOVES and c not in inside] or [c for c in own if c.kind in _MOVES]
        loads, damping = (
            [c.name for c in own if c.kind in LOADS and c not in inside],
            tank.body.damping[index] if tank.body else 0,
        )
        locked = tank.body and tank.body.free and MOTIONS[index] not in tank.body.free
        if moves and damping and not locked:
            parts.append(_of_a_damper(damping, index, [c.name for c in moves], known))
        elif moves and len(loads) == 1 and not locked:
            parts.append(_of_a_pair(loads[0], moves[0].name, known, 1.0))
    return parts


def _flux(draft: Draft, incident: Incident, tank: Tank, height: Measured) -> tuple[Measured, Floats]:
    """And each line's share of it."""
    variance = np.abs(incident.at(incident.probes[0].x).lines) ** 2
    shares = (
        variance
        * group_velocity(1 / incident.frequency, incident.probes[0].depth, gravity=tank.gravity)
        / variance.sum()
    )
    flux = tank.density * tank.gravity * height.value**2 / (8 if draft.kind == "regular" else 16) * float(shares.sum())
    method = "ρg H² cg / 8" if draft.kind == "regular" else "ρg ∫ cg S df"
    return combined(
        flux, "W/m", f"{method}, of the incident wave", scaled(shares_of(height), 2 * flux)
    ), shares / shares.sum()


def _scatter_of_the_ratio(power: Floats, flux: Floats) -> float:
    """In a sea both rise and fall with each line's size, so their ratio is far steadier than either."""
    both = power * (flux > 0)
    hands = np.bincount(np.arange(flux.size) // 3 % _HANDS, both / (both.sum() or 1) - flux, _HANDS)
    return float(np.linalg.norm(hands) * np.sqrt(_HANDS / (_HANDS - 1)))


def _widths(width: Measured, draft: Draft, tank: Tank) -> Warned[dict[str, Outcome]]:
    """The capture width over the model's, and against what the flume has lost."""
    own, flume, loss = body_width(tank), tank.width, draft.values.get("loss")
    if ends_at_a_wall(tank) and isinstance(kr := draft.values["kr"], Measured):
        loss = combined(1 - kr.value**2, "1", "", scaled(kr.budget, 2 * kr.value / Z95))
    found: dict[str, Outcome] = {"capture_width": width}
    found["capture_ratio"] = Unmeasured("", "The model's width is not known. Give `width` under [body].")
    found["unaccounted"] = Unmeasured("", "The balance needs Kr, Kt and the flume's width.")
    if own:
        errors = scaled(width.budget, 1 / Z95 / own)
        found["capture_ratio"] = combined(width.value / own, "1", "the capture width over the model's width", errors)
    if not (flume and isinstance(loss, Measured)):
        return found, []
    errors = together(scaled(width.budget, 1 / Z95 / flume), scaled(loss.budget, 1 / Z95))
    rest = found["unaccounted"] = combined(
        loss.value - width.value / flume, "1", "1 - Kr² - Kt², less the absorbed share", errors
    )
    message = (
        f"The model absorbs {width.value / flume:.0%} of the incident power, but Kr and Kt leave only "
        f"{loss.value:.0%}. Check the channels' gains and delays: a small delay between a force and its motion "
        "changes the power greatly."
    )
    return found, [Notice("too_much_power", message)] if rest.value < -rest.u95 else []


def power_of(draft: Draft, incident: Incident | Unmeasured, tank: Tank, known: Known) -> Warned[dict[str, Outcome]]:
    """By their names in Power; nothing if no channels give a power."""
    if not (parts := _parts(tank, known)):
        return {}, []
    height, good = draft.values["incident_height"], [part for part in parts if isinstance(part, _Part)]
    if why := next((each for each in (incident, height, *parts) if isinstance(each, Unmeasured)), None):
        return {"absorbed": why}, []
    assert isinstance(incident, Incident)
    assert isinstance(height, Measured)
    lines, errors = np.sum([part.lines for part in good], axis=0), together(*(part.errors for part in good))
    power, sea = float(lines.sum()), draft.kind == "irregular"
    sampling = {"scatter": 2 * abs(power) * shares_of(height).get("scatter", 0.0) * sea}
    absorbed = combined(power, "W", ", plus ".join(part.method for part in good), together(errors, sampling))
    if power < -absorbed.u95:
        reason = f"The absorbed power comes out as {absorbed}, so the model would be making waves."
        why = Unmeasured("power_sign", f"{reason} Check the delays, or give the force `reversed = true`.")
        return {"absorbed": why}, []
    if tank.current:
        return {
            "absorbed": absorbed,
            "capture_width": Unmeasured("", "A capture width is not defined on a current."),
        }, []
    flux, shares = _flux(draft, incident, tank, height)
    of_flux = shares_of(flux) | ({"scatter": _scatter_of_the_ratio(lines, shares)} if sea else {})
    errors = scaled(together(errors, scaled(of_flux, power)), 1 / flux.value)
    found, notices = _widths(
        combined(power / flux.value, "m", "the absorbed power over the incident flux", errors), draft, tank
    )
    return {"absorbed": absorbed, "incident_flux": flux} | found, notices
