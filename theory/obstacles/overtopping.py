"""Empirical formulas for what passes over a crest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...plumbing import InputError, Values, require_positive
from ..waves.dispersion import GRAVITY

# EurOtop's formulas hold about five tests in six within this factor (the CLASH database, for smooth slopes).
DISCHARGE_SCATTER_FACTOR = 3.0
# The two formulas for low crests meet where the crest is this many Hs wide, and disagree there.
WIDE = 10.0
# Waves strike a wall impulsively where h²/(Hm0 Lm-1,0) is at most this (EurOtop's equation 7.4).
IMPULSIVE = 0.23
# In impulsive waves, a wall's freeboard counts as low under this many Hm0.
LOW_FREEBOARD = 1.35
# Rock and concrete armour units have a roughness factor of at most this (EurOtop's table 6.2).
RUBBLE = 0.6


class Formula(NamedTuple):
    """One of EurOtop's equations: its number, the factor in front of it, and the factor of the relative freeboard."""

    number: str
    a: float
    b: float


# Each pair has the equation for the mean value, and the one for design.
_BREAKING = Formula("5.10", 0.023, 2.7), Formula("5.12", 0.026, 2.5)
_NOT_BREAKING = Formula("5.11", 0.09, 1.5), Formula("5.13", 0.1035, 1.35)
_STEEP_RUBBLE = Formula("6.5", 0.09, 1.5), Formula("6.6", 0.1035, 1.35)
_NO_FORESHORE = Formula("7.1", 0.047, 2.35), Formula("7.2", 0.054, 2.12)
_NOT_IMPULSIVE = Formula("7.5", 0.05, 2.78), Formula("7.6", 0.062, 2.61)
_IMPULSIVE_LOW = Formula("7.7", 0.011, 2.2), Formula("7.9", 0.0155, 2.2)
_IMPULSIVE_HIGH = Formula("7.8", 0.0014, 1.0), Formula("7.10", 0.0020, 1.0)


class EurotopDischarge(NamedTuple):
    """A discharge, and the number of the equation in EurOtop (2018) that gave each of its values."""

    discharge: Values
    equation: NDArray[np.str_]


def iribarren(slope: float, height: ArrayLike, period: ArrayLike, gravity: float = GRAVITY) -> Values:
    """For a `slope` of 1 in so many."""
    return np.asarray(period) * np.sqrt(gravity / (2 * np.pi * np.asarray(height))) / slope


def _deep_wavelength(period: Values, gravity: float) -> Values:
    return gravity * period**2 / (2 * np.pi)


def is_impulsive(hm0: Values, energy_period: Values, depth: Values, gravity: float) -> NDArray[np.bool_]:
    """Say whether waves in this depth break onto a wall, by EurOtop's equation 7.4."""
    return np.less_equal(depth**2 / (hm0 * _deep_wavelength(energy_period, gravity)), IMPULSIVE)


def _over_a_wall(
    hm0: Values, period: Values, relative_freeboard: Values, toe_depth: ArrayLike | None, design: bool, gravity: float
) -> EurotopDischarge:
    """Return q/√(g Hm0³) for an upright wall, by the decision chart of EurOtop's figure 7.2."""
    plain = _NO_FORESHORE[design]
    q_plain = plain.a * np.exp(-((plain.b * relative_freeboard) ** 1.3))
    if toe_depth is None:
        return EurotopDischarge(q_plain, np.full(np.shape(q_plain), plain.number))
    depth = require_positive("depth at the toe", toe_depth)
    wavelength = _deep_wavelength(period, gravity)
    steepness = hm0 / wavelength
    breaker_factor = np.sqrt(hm0 / (depth * steepness))

    pulsating = _NOT_IMPULSIVE[design]
    q_pulsating = pulsating.a * np.exp(-pulsating.b * relative_freeboard)
    low = _IMPULSIVE_LOW[design]
    q_low = low.a * breaker_factor * np.exp(-low.b * relative_freeboard)
    high = _IMPULSIVE_HIGH[design]
    q_high = high.a * breaker_factor * np.maximum(relative_freeboard, LOW_FREEBOARD) ** -3.0

    # The first case that holds is taken. Waves in deep water do not feel a foreshore.
    cases = [depth >= wavelength / 2, ~is_impulsive(hm0, period, depth, gravity), relative_freeboard < LOW_FREEBOARD]
    discharge = np.select(cases, [q_plain, q_pulsating, q_low], q_high)
    return EurotopDischarge(discharge, np.select(cases, [plain.number, pulsating.number, low.number], high.number))


def _over_a_slope(
    xi: Values, relative_freeboard: Values, slope: float, roughness: float, permeable: bool, design: bool
) -> EurotopDischarge:
    """Return q/√(g Hm0³) for a slope with the Iribarren number `xi`."""
    is_rubble = roughness <= RUBBLE
    gamma_f = roughness
    if is_rubble:
        # Surging waves feel less of the armour (equation 6.7).
        surging = roughness + np.maximum(xi - 5, 0) * (1 - roughness) / 5
        gamma_f = np.minimum(surging, RUBBLE if permeable else 1.0)
    is_steep_rubble = is_rubble and slope <= 2
    most = _STEEP_RUBBLE[design] if is_steep_rubble else _NOT_BREAKING[design]
    q_most = most.a * np.exp(-((most.b * relative_freeboard / gamma_f) ** 1.3))
    if is_steep_rubble:
        return EurotopDischarge(q_most, np.full(np.shape(q_most), most.number))
    breaking = _BREAKING[design]
    q_breaking = breaking.a * xi * np.sqrt(slope) * np.exp(-((breaking.b * relative_freeboard / (xi * gamma_f)) ** 1.3))
    return EurotopDischarge(np.minimum(q_breaking, q_most), np.where(q_breaking < q_most, breaking.number, most.number))


def overtopping(
    hm0: ArrayLike,
    energy_period: ArrayLike,
    freeboard: ArrayLike,
    *,
    slope: float | None = None,
    roughness: float = 1.0,
    permeable: bool = True,
    toe_depth: ArrayLike | None = None,
    design: bool = False,
    gravity: float = GRAVITY,
) -> EurotopDischarge:
    """Return what `overtopping_discharge` does, together with the equation that was used."""
    hm0 = require_positive("Hm0", hm0)
    period = require_positive("energy period", energy_period)
    relative_freeboard = require_positive("freeboard", freeboard, or_zero=True) / hm0
    if not 0 < roughness <= 1:
        raise InputError(f"The roughness is {roughness:g}. Give a factor above 0, and 1 for a smooth slope.")
    if slope:
        xi = iribarren(float(require_positive("slope", slope)), hm0, period, gravity)
        relative = _over_a_slope(xi, relative_freeboard, slope, roughness, permeable, bool(design))
    else:
        relative = _over_a_wall(hm0, period, relative_freeboard, toe_depth, bool(design), gravity)
    return EurotopDischarge(relative.discharge * np.sqrt(gravity * hm0**3), relative.equation)


def overtopping_discharge(
    hm0: ArrayLike,
    energy_period: ArrayLike,
    freeboard: ArrayLike,
    *,
    slope: float | None = None,
    roughness: float = 1.0,
    permeable: bool = True,
    toe_depth: ArrayLike | None = None,
    design: bool = False,
    gravity: float = GRAVITY,
) -> Values:
    """Return the mean discharge (m³/s per metre) by EurOtop (2018), for head-on waves with Hm0 and Tm-1,0 at the toe.

    A `slope` of 2 is 1:2, and `permeable` is about the core of a rubble slope. With no slope it is an upright wall.
    Give `toe_depth` for a wall on a sloping foreshore, and not for one on a level bed. `design` gives design values.
    """
    return overtopping(
        hm0,
        energy_period,
        freeboard,
        slope=slope,
        roughness=roughness,
        permeable=permeable,
        toe_depth=toe_depth,
        design=design,
        gravity=gravity,
    ).discharge
