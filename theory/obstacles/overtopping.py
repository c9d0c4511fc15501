"""The mean overtopping discharge of slopes and upright walls, by the equations of EurOtop (2018).

The equations give the relative discharge q/√(g Hm0³) from the relative freeboard Rc/Hm0. They keep EurOtop's numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...plumbing import InputError, Values, require_positive
from ..waves.dispersion import GRAVITY
from ..waves.regime import iribarren_number

# About five tests in six are within this factor of the mean value (the CLASH database, for smooth slopes).
DISCHARGE_SCATTER_FACTOR = 3.0
# Waves strike a wall impulsively where h²/(Hm0 Lm-1,0) is at most this (equation 7.4).
MAX_IMPULSIVE_DEPTH_NUMBER = 0.23
# In impulsive waves, the freeboard of a wall counts as low under this Rc/Hm0.
MAX_LOW_RELATIVE_FREEBOARD = 1.35
# Rock and concrete armour units have a roughness factor of at most this (table 6.2).
MAX_RUBBLE_ROUGHNESS = 0.6


class _Equation(NamedTuple):
    """The number of an equation, the factor `a` in front of it, and the factor `b` of the relative freeboard."""

    number: str
    a: float
    b: float


class _EquationSet(NamedTuple):
    """The equation for each kind of structure and of waves."""

    breaking: _Equation
    not_breaking: _Equation
    steep_rubble: _Equation
    no_foreshore: _Equation
    pulsating: _Equation
    impulsive_low: _Equation
    impulsive_high: _Equation


_MEAN_EQUATIONS = _EquationSet(
    breaking=_Equation("5.10", 0.023, 2.7),
    not_breaking=_Equation("5.11", 0.09, 1.5),
    steep_rubble=_Equation("6.5", 0.09, 1.5),
    no_foreshore=_Equation("7.1", 0.047, 2.35),
    pulsating=_Equation("7.5", 0.05, 2.78),
    impulsive_low=_Equation("7.7", 0.011, 2.2),
    impulsive_high=_Equation("7.8", 0.0014, 1.0),
)
_DESIGN_EQUATIONS = _EquationSet(
    breaking=_Equation("5.12", 0.026, 2.5),
    not_breaking=_Equation("5.13", 0.1035, 1.35),
    steep_rubble=_Equation("6.6", 0.1035, 1.35),
    no_foreshore=_Equation("7.2", 0.054, 2.12),
    pulsating=_Equation("7.6", 0.062, 2.61),
    impulsive_low=_Equation("7.9", 0.0155, 2.2),
    impulsive_high=_Equation("7.10", 0.0020, 1.0),
)


class EurotopDischarge(NamedTuple):
    """A discharge, and the number of the equation that gave each of its values."""

    discharge: Values
    equation: NDArray[np.str_]


def _deep_wavelength(period: Values, gravity: float) -> Values:
    return gravity * period**2 / (2 * np.pi)


def is_impulsive(hm0: Values, energy_period: Values, depth: Values, gravity: float) -> NDArray[np.bool_]:
    """Say whether waves in this depth break onto a wall, by equation 7.4."""
    return np.less_equal(depth**2 / (hm0 * _deep_wavelength(energy_period, gravity)), MAX_IMPULSIVE_DEPTH_NUMBER)


def _wall_discharge(
    hm0: Values,
    period: Values,
    relative_freeboard: Values,
    toe_depth: ArrayLike | None,
    equations: _EquationSet,
    gravity: float,
) -> EurotopDischarge:
    """Return the relative discharge over an upright wall, by the decision chart of figure 7.2."""
    plain = equations.no_foreshore
    q_plain = plain.a * np.exp(-((plain.b * relative_freeboard) ** 1.3))
    if toe_depth is None:
        return EurotopDischarge(q_plain, np.full(np.shape(q_plain), plain.number))
    depth = require_positive("depth at the toe", toe_depth)
    wavelength = _deep_wavelength(period, gravity)
    steepness = hm0 / wavelength
    breaker_factor = np.sqrt(hm0 / (depth * steepness))

    pulsating = equations.pulsating
    q_pulsating = pulsating.a * np.exp(-pulsating.b * relative_freeboard)
    low = equations.impulsive_low
    q_low = low.a * breaker_factor * np.exp(-low.b * relative_freeboard)
    high = equations.impulsive_high
    q_high = high.a * breaker_factor * np.maximum(relative_freeboard, MAX_LOW_RELATIVE_FREEBOARD) ** -3.0

    # The first case that holds is taken. Waves in deep water do not feel a foreshore.
    cases = [
        depth >= wavelength / 2,
        ~is_impulsive(hm0, period, depth, gravity),
        relative_freeboard < MAX_LOW_RELATIVE_FREEBOARD,
    ]
    discharge = np.select(cases, [q_plain, q_pulsating, q_low], q_high)
    number = np.select(cases, [plain.number, pulsating.number, low.number], high.number)
    return EurotopDischarge(discharge, number)


def _slope_discharge(
    xi: Values, relative_freeboard: Values, slope: float, roughness: float, permeable: bool, equations: _EquationSet
) -> EurotopDischarge:
    """Return the relative discharge over a slope of 1:`slope` with the Iribarren number `xi`."""
    is_rubble = roughness <= MAX_RUBBLE_ROUGHNESS
    gamma_f = roughness
    if is_rubble:
        # Surging waves feel less of the armour (equation 6.7).
        surging_roughness = roughness + np.maximum(xi - 5, 0) * (1 - roughness) / 5
        gamma_f = np.minimum(surging_roughness, MAX_RUBBLE_ROUGHNESS if permeable else 1.0)
    is_steep_rubble = is_rubble and slope <= 2
    maximum = equations.steep_rubble if is_steep_rubble else equations.not_breaking
    q_maximum = maximum.a * np.exp(-((maximum.b * relative_freeboard / gamma_f) ** 1.3))
    if is_steep_rubble:
        return EurotopDischarge(q_maximum, np.full(np.shape(q_maximum), maximum.number))
    breaking = equations.breaking
    q_breaking = breaking.a * xi * np.sqrt(slope) * np.exp(-((breaking.b * relative_freeboard / (xi * gamma_f)) ** 1.3))
    number = np.where(q_breaking < q_maximum, breaking.number, maximum.number)
    return EurotopDischarge(np.minimum(q_breaking, q_maximum), number)


def eurotop_discharge(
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
    """Return what `overtopping_discharge` does, together with the number of the equation that was used."""
    hm0 = require_positive("Hm0", hm0)
    period = require_positive("energy period", energy_period)
    relative_freeboard = require_positive("freeboard", freeboard, or_zero=True) / hm0
    if not 0 < roughness <= 1:
        raise InputError(f"The roughness is {roughness:g}. Give a factor above 0, and 1 for a smooth slope.")
    equations = _DESIGN_EQUATIONS if design else _MEAN_EQUATIONS
    if slope:
        xi = iribarren_number(1 / float(require_positive("slope", slope)), hm0, period, gravity)
        relative = _slope_discharge(xi, relative_freeboard, slope, roughness, permeable, equations)
    else:
        relative = _wall_discharge(hm0, period, relative_freeboard, toe_depth, equations, gravity)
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
    """Return the mean overtopping discharge of a slope or an upright wall, by EurOtop (2018).

    With R = Rc/Hm0, the Iribarren number ξ and the steepness s = Hm0/Lm-1,0, the mean values of q/√(g Hm0³) are::

        slope, the smaller of    0.023 ξ/√tan α exp(-(2.7 R/(ξ γf))^1.3)    (5.10)
                                 0.09 exp(-(1.5 R/γf)^1.3)                  (5.11; alone for steep rubble, 6.5)
        wall, no foreshore       0.047 exp(-(2.35 R)^1.3)                   (7.1)
        wall, pulsating waves    0.05 exp(-2.78 R)                          (7.5)
        wall, impulsive waves    0.011 √(Hm0/(h s)) exp(-2.2 R)             (7.7, for R under 1.35)
                                 0.0014 √(Hm0/(h s)) R⁻³                    (7.8)

    Parameters
    ----------
    hm0 : array_like
        Significant height of the incident waves at the toe (m).
    energy_period : array_like
        Spectral period Tm-1,0 at the toe (s).
    freeboard : array_like
        Height Rc of the crest above still water (m), which is zero or more.
    slope : float, optional
        Cotangent of the slope, so that 2 is 1:2. Without it, the structure is an upright wall.
    roughness : float, optional
        Roughness factor γf, which is 1 for a smooth slope. At 0.6 or less, the slope counts as rubble.
    permeable : bool, optional
        Whether the core of a rubble slope is permeable.
    toe_depth : array_like, optional
        Water depth h at the toe of a wall on a sloping foreshore (m). Leave it out for a wall on a level bed.
    design : bool, optional
        If true, the equations for design are used. They lie about one standard deviation above the mean values.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Mean discharge q (m³/s for each metre of crest).

    Notes
    -----
    The equations are valid for irregular waves that arrive head on. They cover smooth slopes of 1:2 or gentler with ξ
    under 5, rubble up to 3:4 with ξ under 10, and walls with more than Hm0 of water at the toe. This function does not
    check that range. About five tests in six are within a factor of 3 of the mean value.

    Examples
    --------
    The value for this smooth slope of 1:4 agrees with Deltares' coastal structures toolbox.

    >>> from wavetank.theory import overtopping_discharge
    >>> print(f"{overtopping_discharge(0.1, 1.3, 0.15, slope=4):.1e}")
    6.8e-05
    """
    return eurotop_discharge(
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
