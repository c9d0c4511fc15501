"""Froude scaling between a model and the real thing."""

from difflib import get_close_matches

from numpy.typing import ArrayLike

from ...plumbing import InputError, Values, require_finite, require_positive

# Each quantity's powers of mass, length and time. Mass scales as density times s³, and time as sqrt(s).
_DIMENSIONS = {
    (0, 0, 0): "angle steepness",
    (0, 1, 0): "length height depth draft amplitude wavelength displacement",
    (0, 2, 0): "area",
    (0, 3, 0): "volume",
    (0, -1, 0): "wavenumber",
    (0, 0, 1): "time period duration",
    (0, 0, -1): "frequency angular_velocity",
    (0, 0, -2): "angular_acceleration",
    (0, 1, -1): "velocity speed celerity",
    (0, 1, -2): "acceleration",
    (0, 3, -1): "discharge",
    (0, 2, -1): "discharge_per_metre",
    (0, 2, 1): "spectral_density",
    (1, 0, 0): "mass",
    (1, 2, 0): "moment_of_inertia",
    (1, 1, -1): "impulse momentum",
    (1, 1, -2): "force",
    (1, 2, -2): "torque moment energy rotational_stiffness",
    (1, -1, -2): "pressure stress",
    (1, 0, -2): "stiffness force_per_metre",
    (1, 0, -1): "damping",
    (1, 2, -1): "rotational_damping",
    (1, 2, -3): "power",
    (1, 1, -3): "power_per_metre",
}
_QUANTITIES = {name: powers for powers, names in _DIMENSIONS.items() for name in names.split()}
_OF_UNITS = {"m": (0, 1, 0), "s": (0, 0, 1), "kg": (1, 0, 0), "Hz": (0, 0, -1), "N": (1, 1, -2), "Pa": (1, -1, -2)}
_OF_UNITS |= {"W": (1, 2, -3), "rad": (0, 0, 0), "deg": (0, 0, 0), "1": (0, 0, 0)}


def froude_factor(unit: str, scale: float, density_ratio: float) -> float:
    """From model to full scale, for anything in an SI unit such as `N m/m` or `m/s²`."""
    factor = 1.0
    for place, words in enumerate(unit.split("/")):
        for word in words.split():
            (mass, length, time), power = _OF_UNITS[word.rstrip("²³")], {"²": 2, "³": 3}.get(word[-1], 1)
            factor *= (density_ratio**mass * scale ** (3 * mass + length + time / 2)) ** (-power if place else power)
    return factor


def _factor(quantity: str, scale: ArrayLike, density_ratio: float) -> Values:
    name = "_".join(quantity.lower().replace("meter", "metre").replace("-", " ").split())
    if name not in _QUANTITIES:
        nearest = get_close_matches(name, _QUANTITIES, n=1)
        remedy = f"Did you mean {nearest[0]!r}?" if nearest else f"Use one of {', '.join(sorted(_QUANTITIES))}."
        raise InputError(f"No quantity is called {quantity!r}. {remedy}")
    mass, length, time = _QUANTITIES[name]
    return require_positive("density ratio", density_ratio) ** mass * require_positive("scale", scale) ** (
        3 * mass + length + time / 2
    )


def to_full_scale(value: ArrayLike, quantity: str, scale: ArrayLike, *, density_ratio: float = 1.0) -> Values:
    """A model's `quantity` at full scale. `scale` is 50 for 1:50; `density_ratio` is the sea's over the tank's."""
    return require_finite(quantity, value) * _factor(quantity, scale, density_ratio)


def to_model_scale(value: ArrayLike, quantity: str, scale: ArrayLike, *, density_ratio: float = 1.0) -> Values:
    """A full-scale `quantity` in the model. `scale` is 50 for 1:50; `density_ratio` is the sea's over the tank's."""
    return require_finite(quantity, value) / _factor(quantity, scale, density_ratio)
