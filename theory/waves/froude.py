"""Froude scaling between a model and its prototype (Hughes, 1993).

At a scale of 1:λ, lengths scale as λ, times as √λ, and masses as λ³ times the ratio of the densities.
"""

from difflib import get_close_matches
from typing import NamedTuple

from numpy.typing import ArrayLike

from ...plumbing import InputError, Values, require_finite, require_positive


class _Dimensions(NamedTuple):
    """The powers of mass, length and time in a quantity."""

    mass: int = 0
    length: int = 0
    time: int = 0

    def factor(self, scale: Values, density_ratio: Values) -> Values:
        """Return the prototype's value over the model's."""
        return density_ratio**self.mass * scale ** (3 * self.mass + self.length + self.time / 2)


_NAMES_BY_DIMENSIONS = {
    _Dimensions(): "angle steepness",
    _Dimensions(length=1): "length height depth draft amplitude wavelength displacement",
    _Dimensions(length=2): "area",
    _Dimensions(length=3): "volume",
    _Dimensions(length=-1): "wavenumber",
    _Dimensions(time=1): "time period duration",
    _Dimensions(time=-1): "frequency angular_velocity",
    _Dimensions(time=-2): "angular_acceleration",
    _Dimensions(length=1, time=-1): "velocity speed celerity",
    _Dimensions(length=1, time=-2): "acceleration",
    _Dimensions(length=3, time=-1): "discharge",
    _Dimensions(length=2, time=-1): "discharge_per_metre",
    _Dimensions(length=2, time=1): "spectral_density",
    _Dimensions(mass=1): "mass",
    _Dimensions(mass=1, length=2): "moment_of_inertia",
    _Dimensions(mass=1, length=1, time=-1): "impulse momentum",
    _Dimensions(mass=1, length=1, time=-2): "force",
    _Dimensions(mass=1, length=2, time=-2): "torque moment energy rotational_stiffness",
    _Dimensions(mass=1, length=-1, time=-2): "pressure stress",
    _Dimensions(mass=1, time=-2): "stiffness force_per_metre",
    _Dimensions(mass=1, time=-1): "damping",
    _Dimensions(mass=1, length=2, time=-1): "rotational_damping",
    _Dimensions(mass=1, length=2, time=-3): "power",
    _Dimensions(mass=1, length=1, time=-3): "power_per_metre",
}
_QUANTITIES = {name: dimensions for dimensions, names in _NAMES_BY_DIMENSIONS.items() for name in names.split()}
_QUANTITY_OF_UNIT = {
    "m": "length",
    "s": "time",
    "kg": "mass",
    "Hz": "frequency",
    "N": "force",
    "Pa": "pressure",
    "W": "power",
    "rad": "angle",
    "deg": "angle",
    "1": "steepness",
}
_SUPERSCRIPTS = {"²": 2, "³": 3}


def froude_factor(unit: str, scale: float, density_ratio: float) -> float:
    """Return the prototype's value over the model's, for anything in an SI unit such as `N m/m` or `m/s²`."""
    factor = 1.0
    for index, symbols in enumerate(unit.split("/")):
        sign = -1 if index else 1
        for symbol in symbols.split():
            dimensions = _QUANTITIES[_QUANTITY_OF_UNIT[symbol.rstrip("²³")]]
            power = sign * _SUPERSCRIPTS.get(symbol[-1], 1)
            factor *= dimensions.factor(scale, density_ratio) ** power
    return factor


def _quantity_factor(quantity: str, scale: ArrayLike, density_ratio: float) -> Values:
    """Return the prototype's value over the model's, for a quantity that a user has named."""
    name = "_".join(quantity.lower().replace("meter", "metre").replace("-", " ").split())
    if name not in _QUANTITIES:
        nearest = get_close_matches(name, _QUANTITIES, n=1)
        remedy = f"Did you mean {nearest[0]!r}?" if nearest else f"Use one of {', '.join(sorted(_QUANTITIES))}."
        raise InputError(f"No quantity is called {quantity!r}. {remedy}")
    return _QUANTITIES[name].factor(require_positive("scale", scale), require_positive("density ratio", density_ratio))


def to_full_scale(value: ArrayLike, quantity: str, scale: ArrayLike, *, density_ratio: float = 1.0) -> Values:
    """Convert a value of the model to full scale, by Froude's law.

    A quantity with the dimensions mass^a length^b time^c is multiplied by r^a λ^(3a + b + c/2) (Hughes, 1993).

    Parameters
    ----------
    value : array_like
        Value in the model, in any unit.
    quantity : str
        Name of the quantity, such as ``"period"``, ``"force"`` or ``"power_per_metre"``.
    scale : array_like
        Length scale λ, which is 50 for 1:50.
    density_ratio : float, optional
        Ratio r of the sea's density to the tank's.

    Returns
    -------
    float or ndarray
        Value at full scale, in the unit of `value`.

    Notes
    -----
    Froude's law is valid where gravity and inertia dominate. Viscosity, surface tension and the compressibility of
    trapped air do not scale in this way.

    Examples
    --------
    Nørgaard and Poulsen (2010) give a time scale of 7.20 for their model at 1:51.8.

    >>> from wavetank.theory import to_full_scale
    >>> print(f"{to_full_scale(1.0, 'time', 51.8):.2f}")
    7.20
    """
    return require_finite(quantity, value) * _quantity_factor(quantity, scale, density_ratio)


def to_model_scale(value: ArrayLike, quantity: str, scale: ArrayLike, *, density_ratio: float = 1.0) -> Values:
    """Convert a value at full scale to the model, by Froude's law.

    This is the inverse of `to_full_scale`, which gives the equation and its range of validity.

    Parameters
    ----------
    value : array_like
        Value at full scale, in any unit.
    quantity : str
        Name of the quantity, such as ``"period"``, ``"force"`` or ``"power_per_metre"``.
    scale : array_like
        Length scale, which is 50 for 1:50.
    density_ratio : float, optional
        Ratio of the sea's density to the tank's.

    Returns
    -------
    float or ndarray
        Value in the model, in the unit of `value`.

    Examples
    --------
    >>> from wavetank.theory import to_model_scale
    >>> print(to_model_scale(10.0, "period", 25))
    2.0
    """
    return require_finite(quantity, value) / _quantity_factor(quantity, scale, density_ratio)
