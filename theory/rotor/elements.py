"""Blade-element momentum theory, solved for the inflow angle as Ning (2014) does.

An element at the radius r meets the axial flow Vx and the tangential flow Vy. For an inflow angle φ, its angle of
attack is φ less the twist, and

    cn = Cl cos φ + Cd sin φ        κ = s cn/(4F sin² φ)              a = κ/(1 + κ)
    ct = Cl sin φ - Cd cos φ        κ' = s ct/(4F sin φ cos φ)        a' = κ'/(1 - κ')

s = Bc/(2πr) is the solidity of B blades with the chord c, and F is Prandtl's loss at the tip and the hub. For κ above
2/3, the axial induction a follows the correction of Buhl (2005). φ is the root of

    Vy sin φ/(1 - a) = Vx cos φ/(1 + a')

In every array of elements, the last axis runs over the stations of a blade.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Indices

# The inflow angle is sought between this angle (rad) and a right angle.
_MIN_INFLOW_ANGLE = 1e-6
_BISECTIONS = 40
# The forces are tabled for this many directions of the oncoming flow, which are 0.04° apart.
_TABLE_DIRECTIONS = 8192


@dataclass(frozen=True)
class Polar:
    """The lift and drag coefficients at rising angles of attack `alpha` (rad). The end values hold beyond them."""

    alpha: Floats
    lift: Floats
    drag: Floats


class ElementForces(NamedTuple):
    """The forces on blade elements, for each metre of blade and divided by half the density (m³/s²).

    Attributes
    ----------
    normal
        Force along the rotor's axis.
    tangential
        Force in the sense of rotation.
    no_induction
        Whether the element was given no induction.
    beyond_polar
        Whether its angle of attack lies outside its polar.
    """

    normal: Floats
    tangential: Floats
    no_induction: Flags
    beyond_polar: Flags


@dataclass(frozen=True)
class Rotor:
    """The shape of a rotor.

    Attributes
    ----------
    blades
        Number of blades.
    hub, radius
        Radii of the hub and of the tip (m).
    r, chord
        Radius and chord of each station (m). The stations lie between the hub and the tip.
    twist
        Twist of each station, with the pitch added (rad).
    polar
        Index in `polars` of each station's aerofoil.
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
        """Return the area that the blades sweep (m²)."""
        return np.pi * self.radius**2

    @cached_property
    def station_widths(self) -> Floats:
        """Return the weight (m) of each station in the trapezoidal rule, with no load at the hub and at the tip."""
        radii = np.concatenate([[self.hub], self.r, [self.radius]])
        return (radii[2:] - radii[:-2]) / 2

    @cached_property
    def force_table(self) -> ElementForces:
        """Return the forces in a flow of unit speed, with a row for each direction of that flow from -π to π."""
        directions = np.linspace(-np.pi, np.pi, _TABLE_DIRECTIONS + 1)[:, None]
        # Only the middle one of these three ranges has induction. The other two need no bisection.
        ranges = np.split(directions, [_TABLE_DIRECTIONS // 2 + 1, 3 * _TABLE_DIRECTIONS // 4 + 1])
        parts = [solve(self, np.sin(angles), np.cos(angles)) for angles in ranges]
        return ElementForces(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _force_coefficients(rotor: Rotor, phi: Floats) -> tuple[Floats, Floats, Flags]:
    """Return cn and ct at the inflow angle `phi` (rad), and whether the angle of attack lies outside the polar."""
    alpha = (phi - rotor.twist + np.pi) % (2 * np.pi) - np.pi
    lift = np.empty_like(alpha)
    drag = np.empty_like(alpha)
    beyond_polar = np.empty(alpha.shape, bool)
    for index, polar in enumerate(rotor.polars):
        stations = rotor.polar == index
        angles = alpha[..., stations]
        lift[..., stations] = np.interp(angles, polar.alpha, polar.lift)
        drag[..., stations] = np.interp(angles, polar.alpha, polar.drag)
        beyond_polar[..., stations] = (angles < polar.alpha[0] - 1e-6) | (angles > polar.alpha[-1] + 1e-6)
    sine = np.sin(phi)
    cosine = np.cos(phi)
    return lift * cosine + drag * sine, lift * sine - drag * cosine, beyond_polar


def _prandtl_loss(blades: int, relative_distance: Floats, sine: Floats) -> Floats:
    """Return (2/π) arccos exp(-B d/(2 sin φ)), where d is the relative distance from the tip or from the hub."""
    return 2 / np.pi * np.arccos(np.exp(-blades * relative_distance / (2 * sine)))


def _induction_factors(rotor: Rotor, phi: Floats) -> tuple[Floats, Floats]:
    """Return 1/(1 - a) and cos φ/(1 + a'). In this form, neither of them has a pole."""
    normal, tangential, _ = _force_coefficients(rotor, phi)
    sine = np.sin(phi)
    tip_loss = _prandtl_loss(rotor.blades, (rotor.radius - rotor.r) / rotor.r, sine)
    hub_loss = _prandtl_loss(rotor.blades, (rotor.r - rotor.hub) / max(rotor.hub, 1e-12), sine)
    loss = tip_loss * hub_loss
    solidity = rotor.blades * rotor.chord / (2 * np.pi * rotor.r)
    kappa = solidity * normal / (4 * loss * sine**2)
    # Buhl's a = (γ1 - √γ2)/γ3 gives 1/(1 - a) = √γ2 + 5/3 - F, which also holds where γ3 vanishes.
    gamma2 = 2 * loss * kappa - loss * (4 / 3 - loss)
    heavily_loaded = np.sqrt(np.maximum(gamma2, 0)) + 5 / 3 - loss
    axial_factor = np.where(kappa > 2 / 3, heavily_loaded, 1 + kappa)
    tangential_factor = np.cos(phi) - solidity * tangential / (4 * loss * sine)
    return axial_factor, tangential_factor


def solve(rotor: Rotor, axial: Floats, tangential: Floats, *, parked: bool = False) -> ElementForces:
    """Return the forces for the `axial` and the `tangential` flow (m/s) that each element meets.

    An element gets no induction if the rotor is parked, if its flow is reversed, or if the equation has no root.
    """
    axial, tangential, _ = np.broadcast_arrays(axial, tangential, rotor.r)

    def residual_is_positive(phi: Floats) -> Flags:
        axial_factor, tangential_factor = _induction_factors(rotor, phi)
        return tangential * np.sin(phi) * axial_factor > axial * tangential_factor

    low = np.full(axial.shape, _MIN_INFLOW_ANGLE)
    high = np.full(axial.shape, np.pi / 2)
    sign_at_low = residual_is_positive(low)
    has_no_root = sign_at_low == residual_is_positive(high)
    no_induction = (axial <= 0) | (tangential <= 0) | has_no_root | parked
    if not no_induction.all():
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_below_root = residual_is_positive(middle) == sign_at_low
            low = np.where(is_below_root, middle, low)
            high = np.where(is_below_root, high, middle)
    axial_factor, _ = _induction_factors(rotor, low)
    no_induction |= axial_factor <= 0

    induced_speed = axial / (np.where(no_induction, 1, axial_factor) * np.sin(low))
    speed = np.where(no_induction, np.hypot(axial, tangential), induced_speed)
    phi = np.where(no_induction, np.arctan2(axial, tangential), low)
    cn, ct, beyond_polar = _force_coefficients(rotor, phi)
    return ElementForces(speed**2 * rotor.chord * cn, speed**2 * rotor.chord * ct, no_induction, beyond_polar)


def look_up(rotor: Rotor, axial: Floats, tangential: Floats) -> ElementForces:
    """Return what `solve` does, but quickly, from a table. Induction depends only on the flow's direction."""
    table = rotor.force_table
    station_count = rotor.r.size
    position = (np.arctan2(axial, tangential) + np.pi) * (_TABLE_DIRECTIONS / (2 * np.pi))
    row = np.minimum(position.astype(np.intp), _TABLE_DIRECTIONS - 1)
    fraction = position - row
    cell = row * station_count + np.arange(station_count)
    speed_squared = axial**2 + tangential**2

    def interpolate(forces: Floats) -> Floats:
        return speed_squared * ((1 - fraction) * forces.take(cell) + fraction * forces.take(cell + station_count))

    return ElementForces(
        normal=interpolate(table.normal),
        tangential=interpolate(table.tangential),
        no_induction=table.no_induction.take(cell),
        beyond_polar=table.beyond_polar.take(cell),
    )


class BladeLoads(NamedTuple):
    """The thrust (N) of one blade, its torque (N m), and its moment out of the rotor's plane about the axis (N m)."""

    thrust: Floats
    torque: Floats
    moment: Floats


def blade_loads(rotor: Rotor, forces: ElementForces, density: float) -> BladeLoads:
    """Integrate the forces along a blade, in water of this `density` (kg/m³)."""
    force_weights = density / 2 * rotor.station_widths
    moment_weights = force_weights * rotor.r
    return BladeLoads(forces.normal @ force_weights, forces.tangential @ moment_weights, forces.normal @ moment_weights)


class SteadyPerformance(NamedTuple):
    """The power and thrust coefficients at each tip-speed ratio, and the forces (ratio, station) behind them."""

    cp: Floats
    ct: Floats
    forces: ElementForces


def steady_performance(rotor: Rotor, tsr: Floats) -> SteadyPerformance:
    """Return Cp = ΩQ/(½ρAU³) and Ct = T/(½ρAU²) in a uniform current U, at each tip-speed ratio ΩR/U."""
    forces = solve(rotor, np.ones(1), tsr[:, None] * rotor.r / rotor.radius)
    loads = blade_loads(rotor, forces, 1.0)
    ct = rotor.blades * loads.thrust / (rotor.area / 2)
    relative_torque = rotor.blades * loads.torque / (rotor.area / 2)
    return SteadyPerformance(relative_torque * tsr / rotor.radius, ct, forces)
