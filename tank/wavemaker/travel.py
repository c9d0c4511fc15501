"""The way from the paddle to a place in the flume, by linear theory, as if no structure stood on the bed."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np

from ...plumbing import Complexes, Floats, InputError
from ...theory import group_velocity, shoaling, wavenumber
from ..setup.model import POSITION_TOLERANCE_M, Tank

# A place is an x (m), or the front of the structure.
Place = float | Literal["toe"]
# Over an uneven bed, the way is divided into this many steps.
_BED_STEPS = 64


def parse_place(value: Any) -> Place:
    """Return a place as metres or as "toe". A command line gives both as text."""
    if isinstance(value, str) and value.strip().casefold() == "toe":
        return "toe"
    with suppress(ValueError, TypeError):
        if not isinstance(value, bool) and 0 < float(value) < float("inf"):
            return float(value)
    raise ValueError("give a distance from the paddle in metres, or the word toe")


def position_of(place: Place, tank: Tank) -> float:
    """Return the x (m) of a place. Raise InputError if it is not in the flume."""
    if place == "toe":
        if not tank.structure:
            raise InputError(f"{tank.source} has no [structure], so there is no toe. Give --at in metres.")
        return tank.structure.faces[0]
    if not 0 < place <= (tank.length or np.inf):
        raise InputError(
            f"x = {place:g} m is not within the tank. Give --at in metres from the paddle, at model scale."
        )
    return place


def depth_in_front_of(x: float, tank: Tank) -> float:
    """Return the depth (m) in which the waves arrive at x (m)."""
    return float(tank.bed_depth_at(x - POSITION_TOLERANCE_M))


def _depths_on_the_way(tank: Tank, x: float) -> tuple[Floats, Floats]:
    """Return each depth (m) between the paddle and x, and the length (m) of the way that lies in it."""
    step = x / _BED_STEPS
    depths, counts = np.unique(tank.bed_depth_at(step * (np.arange(_BED_STEPS) + 0.5)), return_counts=True)
    return depths, step * counts


def is_level_up_to(x: float, tank: Tank) -> bool:
    """Return whether the bed is level from the paddle to x (m)."""
    depths, _ = _depths_on_the_way(tank, x)
    return bool(np.allclose(depths, tank.depth))


def shoaling_to(x: float, tank: Tank, frequency: Floats) -> Floats:
    """Return a wave's amplitude at x (m) over that at the paddle, for each frequency (Hz)."""
    period = 1 / np.maximum(frequency, 1e-6)
    return np.asarray(shoaling(period, tank.depth, depth_in_front_of(x, tank), gravity=tank.gravity))


def travel_to(x: float, tank: Tank, frequency: Floats) -> Complexes:
    """Return the factors that carry a wave from the paddle to x (m): the shoaling, times exp(-i ∫ k dx)."""
    omega = 2 * np.pi * np.maximum(frequency, 1e-6)
    phase = np.zeros(omega.shape)
    for depth, length in zip(*_depths_on_the_way(tank, x), strict=True):
        phase += length * wavenumber(omega, depth, gravity=tank.gravity)
    return np.asarray(shoaling_to(x, tank, frequency) * np.exp(-1j * phase), dtype=complex)


def travel_seconds(x: float, tank: Tank, period: float) -> float:
    """Return the time in which a group of waves of this period (s) travels from the paddle to x (m)."""
    depths, lengths = _depths_on_the_way(tank, x)
    return float(np.sum(lengths / group_velocity(period, depths, gravity=tank.gravity)))
