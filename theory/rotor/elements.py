"""Blade-element momentum, solved for the inflow angle as Ning (2014) does, with the correction of Buhl (2005)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...plumbing import Flags, Floats, Indices

# The bracket of the inflow angle, and how often it is halved.
_LEAST, _HALVINGS = 1e-6, 40
# The loads are tabled for this many directions of the oncoming flow, which are 0.04° apart.
_DIRECTIONS = 8192


@dataclass(frozen=True)
class Polar:
    """Lift and drag coefficients against a rising angle of attack (rad). The end values hold beyond."""

    alpha: Floats
    lift: Floats
    drag: Floats


@dataclass(frozen=True)
class Forces:
    """On each element, per metre of blade and over half the density: along the axis, and in the sense of rotation.

    `plain` flags an element that was given no induction, and `beyond` one whose angle of attack has left its polar.
    """

    normal: Floats
    tangential: Floats
    plain: Flags
    beyond: Flags


@dataclass(frozen=True)
class Rotor:
    """Stations `r` lie between the `hub` and the tip's `radius` (m). `twist` (rad) includes the pitch.

    `polar` is each station's index in `polars`. In every array of elements, the last axis runs over the stations.
    """

    blades: int
    hub: float
    radius: float
    r: Floats
    chord: Floats
    twist: Floats
    polar: Indices
    polars: tuple[Polar, ...]

    @property
    def area(self) -> float:
        """That the blades sweep."""
        return np.pi * self.radius**2

    @cached_property
    def widths(self) -> Floats:
        """Each station's weight in the trapezoidal rule, with no load at the hub and at the tip."""
        edges = np.concatenate([[self.hub], self.r, [self.radius]])
        return (edges[2:] - edges[:-2]) / 2

    @cached_property
    def _table(self) -> Forces:
        directions = np.linspace(-np.pi, np.pi, _DIRECTIONS + 1)[:, None]
        quadrants = np.split(directions, [_DIRECTIONS // 2 + 1, 3 * _DIRECTIONS // 4 + 1])  # only one needs solving
        parts = [vars(solve(self, np.sin(each), np.cos(each))).values() for each in quadrants]
        return Forces(*map(np.concatenate, zip(*parts, strict=True)))


def _coefficients(rotor: Rotor, phi: Floats) -> tuple[Floats, Floats, Flags]:
    """Normal and tangential, at the inflow angle; and whether the polar was left."""
    alpha = (phi - rotor.twist + np.pi) % (2 * np.pi) - np.pi
    lift, drag, beyond = np.empty_like(alpha), np.empty_like(alpha), np.empty(alpha.shape, bool)
    for index, polar in enumerate(rotor.polars):
        own = alpha[..., (where := rotor.polar == index)]
        lift[..., where], drag[..., where] = (np.interp(own, polar.alpha, each) for each in (polar.lift, polar.drag))
        beyond[..., where] = (own < polar.alpha[0] - 1e-6) | (own > polar.alpha[-1] + 1e-6)
    sine, cosine = np.sin(phi), np.cos(phi)
    return lift * cosine + drag * sine, lift * sine - drag * cosine, beyond


def _induction(rotor: Rotor, phi: Floats) -> tuple[Floats, Floats]:
    """1/(1 - a), and (1 - κ') cos φ, which is cos φ/(1 + a'). In this form neither has a pole."""
    (normal, tangential, _), sine = _coefficients(rotor, phi), np.sin(phi)
    gaps = (rotor.radius - rotor.r) / rotor.r, (rotor.r - rotor.hub) / max(rotor.hub, 1e-12)
    tip, hub = (2 / np.pi * np.arccos(np.exp(-rotor.blades * gap / (2 * sine))) for gap in gaps)
    loss, solidity = tip * hub, rotor.blades * rotor.chord / (2 * np.pi * rotor.r)
    kappa = solidity * normal / (4 * loss * sine**2)
    # Buhl's a = (γ1 - √γ2)/γ3 gives 1/(1 - a) = √γ2 + 5/3 - F, which also holds where γ3 vanishes.
    heavy = np.sqrt(np.maximum(2 * loss * kappa - loss * (4 / 3 - loss), 0)) + 5 / 3 - loss
    return np.where(kappa > 2 / 3, heavy, 1 + kappa), np.cos(phi) - solidity * tangential / (4 * loss * sine)


def solve(rotor: Rotor, axial: Floats, tangential: Floats, *, parked: bool = False) -> Forces:
    """For the flow (m/s) that each element meets. There is no induction in reversed flow, or without a bracket."""
    axial, tangential, _ = np.broadcast_arrays(axial, tangential, rotor.r)

    def is_past(phi: Floats) -> Flags:
        slowed, turned = _induction(rotor, phi)
        return tangential * np.sin(phi) * slowed > axial * turned

    low, high = np.full(axial.shape, _LEAST), np.full(axial.shape, np.pi / 2)
    at_low = is_past(low)
    plain = (axial <= 0) | (tangential <= 0) | (at_low == is_past(high)) | parked
    for _ in range(0 if plain.all() else _HALVINGS):
        below = is_past(middle := (low + high) / 2) == at_low
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    slowed = _induction(rotor, low)[0]
    plain |= slowed <= 0
    speed = np.where(plain, np.hypot(axial, tangential), axial / (np.where(plain, 1, slowed) * np.sin(low)))
    normal, along, beyond = _coefficients(rotor, np.where(plain, np.arctan2(axial, tangential), low))
    return Forces(speed**2 * rotor.chord * normal, speed**2 * rotor.chord * along, plain, beyond)


def look_up(rotor: Rotor, axial: Floats, tangential: Floats) -> Forces:
    """As `solve`, for many elements. Induction depends only on the direction of the flow, so it is tabled."""
    table, place = rotor._table, (np.arctan2(axial, tangential) + np.pi) * (_DIRECTIONS / (2 * np.pi))
    row = np.minimum(place.astype(np.intp), _DIRECTIONS - 1)
    cell, share, squared = row * rotor.r.size + np.arange(rotor.r.size), place - row, axial**2 + tangential**2
    normal, along = (
        squared * ((1 - share) * each.take(cell) + share * each.take(cell + rotor.r.size))
        for each in (table.normal, table.tangential)
    )
    return Forces(normal, along, table.plain.take(cell), table.beyond.take(cell))


def blade_loads(rotor: Rotor, forces: Forces, density: float) -> tuple[Floats, Floats, Floats]:
    """One blade's thrust (N), its torque, and its bending moment about the rotor's axis (N m)."""
    weights = density / 2 * rotor.widths
    return forces.normal @ weights, forces.tangential @ (weights * rotor.r), forces.normal @ (weights * rotor.r)


def steady(rotor: Rotor, tsr: Floats) -> tuple[Floats, Floats, Forces]:
    """Cp and Ct in a uniform current, at each tip-speed ratio."""
    forces = solve(rotor, np.ones(1), tsr[:, None] * rotor.r / rotor.radius)
    thrust, torque, _ = (rotor.blades * each / (rotor.area / 2) for each in blade_loads(rotor, forces, 1.0))
    return torque * tsr / rotor.radius, thrust, forces
