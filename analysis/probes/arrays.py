"""What separation needs to know about a line of probes: the wavenumbers, and the shoaling between the probes.

Separation assumes a level bed. A gentle slope is allowed for in two steps (Baldock and Simmonds, 1999). Each distance
is replaced by x' = ∫ k dx / k₁, where k₁ is the wavenumber at the first probe, so that k₁ x' is the true phase. Each
amplitude is divided by the shoaling factor, which is √(cg₁ / cg) in still water.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, Values
from ...tank import Tank
from ...tank.setup.geometry import POSITION_TOLERANCE_M, bed_depth, current_at, foreshore_span
from ...theory.waves.dispersion import action_flux, wavenumber_or_nan
from ..signal.separation import MIN_RESOLUTION, resolution
from .traces import Trace

# With this damping, a separation amplifies frequencies that the probes cannot resolve at most about tenfold.
SEPARATION_DAMPING = 0.003
# The phase is integrated over the bed under an array in this many steps.
BED_STEPS = 24
# Linear shoaling leaves out that waves grow more peaked, and that they lose energy to the bed. Its standard uncertainty
# is this share of the change that it makes.
SHOALING_ERROR = 0.15


class Shoaling(NamedTuple):
    """The distance `x` (m) from the first probe as it would be on a level bed, and the shoaling `factor` there.

    The last axis of each is the probe. On a slope, the axes of the frequency come before it.
    """

    x: Floats
    factor: Floats


def wavenumbers(tank: Tank, omega: ArrayLike, depth: Values) -> tuple[Values, Values]:
    """Return the linear wavenumbers (rad/m) of the incident and the reflected wave, for `omega` (rad/s).

    They differ on a current. A wave that the current blocks has NaN.
    """
    current = current_at(tank, depth)
    incident = wavenumber_or_nan(omega, depth, current, tank.gravity)
    reflected = wavenumber_or_nan(omega, depth, -current, tank.gravity) if tank.current else incident
    return incident, reflected


def shoaling_factors(tank: Tank, omega: ArrayLike, depths: Floats) -> Floats:
    """Return a wave's height in each depth, divided by that in the first. The last axis is the depth."""
    fluxes = [action_flux(omega, depth, float(current_at(tank, depth)), tank.gravity) for depth in depths.tolist()]
    return np.sqrt(np.moveaxis(fluxes[0] / np.array(fluxes), 0, -1))


def shoaling_along_bed(tank: Tank, omega: ArrayLike, x: Floats) -> Shoaling:
    """Return the shoaling from the first of the positions `x` (m) to each of them."""
    stations = np.union1d(x, np.linspace(x.min(), x.max(), BED_STEPS))
    depths = np.asarray(tank.depth_at(x))
    step_depths = np.asarray(tank.depth_at((stations[1:] + stations[:-1]) / 2))
    if np.all(step_depths == depths[0]):
        return Shoaling(x - x[0], np.ones(x.size))
    omega = np.asarray(np.maximum(omega, 1e-6))
    k = wavenumbers(tank, omega[..., None], np.append(depths[0], step_depths))[0]
    level_steps = np.nan_to_num(k[..., 1:] / k[..., :1], nan=1.0) * np.diff(stations)
    to_stations = np.cumsum(np.insert(level_steps, 0, 0, axis=-1), axis=-1)
    distance = to_stations[..., np.searchsorted(stations, x)]
    return Shoaling(distance - distance[..., :1], np.nan_to_num(shoaling_factors(tank, omega, depths), nan=1.0))


def shoaling_correction(traces: Sequence[Trace], tank: Tank, omega: ArrayLike) -> Shoaling:
    """Return the shoaling from the first probe to each. Across a sudden change of the bed, nothing is corrected."""
    x = np.array([trace.x for trace in traces], dtype=float)
    if _is_level(traces) or traces[0].bed_section != traces[-1].bed_section:
        return Shoaling(x - x[0], np.ones(x.size))
    return shoaling_along_bed(tank, omega, x)


def shoaling_note(traces: Sequence[Trace]) -> str:
    """Return what the description of a separation must add if the bed under the probes is not level."""
    if _is_level(traces):
        return ""
    return f", and with shoaling (Baldock and Simmonds, 1999); heights are for the depth at {traces[0].name}"


def _is_level(traces: Sequence[Trace]) -> bool:
    return all(trace.depth == traces[0].depth for trace in traces)


def flux_ratios(tank: Tank, period: float, seaward_depth: float, leeward_depth: float) -> tuple[float, float]:
    """Return the fluxes of a reflected and a transmitted wave, divided by that of an incident wave of equal height.

    In still water, the ratios are 1 and cg₂ / cg₁.
    """
    omega = 2 * np.pi / period
    seaward_current = current_at(tank, seaward_depth)
    incident = action_flux(omega, seaward_depth, seaward_current, tank.gravity)
    reflected = action_flux(omega, seaward_depth, -seaward_current, tank.gravity)
    transmitted = action_flux(omega, leeward_depth, current_at(tank, leeward_depth), tank.gravity)
    return float(reflected / incident), float(transmitted / incident)


def can_separate(array: Sequence[Trace], tank: Tank, period: float) -> bool:
    """Return whether these probes can tell an incident wave of this period (s) from a reflected one."""
    if len(array) < 2:
        return False
    omega = 2 * np.pi / period
    k, k_back = wavenumbers(tank, omega, array[0].depth)
    return bool(resolution(shoaling_correction(array, tank, omega).x, k, k_back) >= MIN_RESOLUTION)


def foreshore_slope(tank: Tank, until: float = np.inf) -> float | None:
    """Return tan α of the last rising part of the foreshore before x = `until` (m), or None if there is none."""
    span = foreshore_span(tank)
    if not span or until <= span[0]:
        return None
    start = span[0]
    end = min(span[1], until)
    x = np.unique([start, end, *(x for x, _ in tank.bed if start < x < end)])
    slopes = -np.diff(bed_depth(tank, x - POSITION_TOLERANCE_M)) / np.diff(x)
    rising = slopes[slopes > 1e-6]
    return float(rising[-1]) if rising.size else None
