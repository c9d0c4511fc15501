"""Wave physics: arrays in, arrays out, SI units."""

from .dispersion import celerity, group_velocity, wavelength, wavenumber
from .errors import InputError
from .regime import breaking_height, depth_regime, ursell_number
from .steep import steep_wavelength

__all__ = [
    "InputError",
    "breaking_height",
    "celerity",
    "depth_regime",
    "group_velocity",
    "steep_wavelength",
    "ursell_number",
    "wavelength",
    "wavenumber",
]
