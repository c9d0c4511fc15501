"""Wave physics. The functions take and return numbers or arrays in SI units, and read no files.

`waves/` has waves in open water, and `obstacles/` what a structure does to them. `paddles/` has wavemaker theory,
`flume/` a fully nonlinear flume, and `rotor/` the blade-element theory of a tidal rotor.
"""

from ..plumbing import InputError
from .obstacles.obstacle import Obstacle
from .obstacles.overtopping import overtopping_discharge
from .obstacles.predictions import transmission
from .obstacles.scattering import scatter
from .obstacles.wall_pressures import goda
from .paddles.ring import ring_sources
from .paddles.transfer import absorbed_share, height_over_stroke, widest_segment
from .waves.dispersion import celerity, group_velocity, wavelength, wavenumber
from .waves.froude import to_full_scale, to_model_scale
from .waves.height_distributions import battjes_groenendijk
from .waves.linear import (
    dynamic_pressure,
    energy_density,
    orbital_velocity,
    shoaling,
    stokes_elevation,
    stokes_second_harmonic,
    wall_damping,
    wave_power,
)
from .waves.nonlinear import steep_wavelength
from .waves.regime import applicable_theory, breaking_height, depth_regime, ursell_number
from .waves.shear import sheared_wavenumber
from .waves.spectra import hindcast, jonswap, pierson_moskowitz, spreading

__all__ = [
    "InputError",
    "Obstacle",
    "absorbed_share",
    "applicable_theory",
    "battjes_groenendijk",
    "breaking_height",
    "celerity",
    "depth_regime",
    "dynamic_pressure",
    "energy_density",
    "goda",
    "group_velocity",
    "height_over_stroke",
    "hindcast",
    "jonswap",
    "orbital_velocity",
    "overtopping_discharge",
    "pierson_moskowitz",
    "ring_sources",
    "scatter",
    "sheared_wavenumber",
    "shoaling",
    "spreading",
    "steep_wavelength",
    "stokes_elevation",
    "stokes_second_harmonic",
    "to_full_scale",
    "to_model_scale",
    "transmission",
    "ursell_number",
    "wall_damping",
    "wave_power",
    "wavelength",
    "wavenumber",
    "widest_segment",
]
