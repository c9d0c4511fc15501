"""What separation needs to know of an array of probes in this tank: the wavenumbers, and the bed under it.

On a gentle slope, x is stretched so that the first probe's k gives the phase integrated over the bed, and each probe's
Z is divided by the shoaling factor (Baldock and Simmonds, 1999).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, Values
from ...tank import Tank
from ...tank.setup.geometry import current_at
from ...theory.waves.dispersion import action_flux, wavenumber_or_nan
from ..signal.separation import MIN_RESOLUTION, resolution
from .traces import Trace

# The phase is integrated over an array's bed in this many steps.
_BED_STEPS = 24


def wavenumbers(tank: Tank, omega: ArrayLike, depth: Values) -> tuple[Values, Values]:
    """Linear k of the incident and of the reflected wave. They differ on a current; NaN where it blocks one."""
    current = current_at(tank, depth)
    incident = wavenumber_or_nan(omega, depth, current, tank.gravity)
    return incident, wavenumber_or_nan(omega, depth, -current, tank.gravity) if tank.current else incident


def shoaling_factors(tank: Tank, omega: ArrayLike, depths: Floats) -> Floats:
    """(..., depth): a wave's height in each depth, over that in the first."""
    fluxes = [action_flux(omega, depth, float(current_at(tank, depth)), tank.gravity) for depth in depths.tolist()]
    return np.sqrt(np.moveaxis(fluxes[0] / np.array(fluxes), 0, -1))


def shoaling_along_bed(tank: Tank, omega: ArrayLike, x: Floats) -> tuple[Floats, Floats]:
    """Return the distance to each x from the first, as it would be in that one's depth; and the shoaling factor there.

    Both have the axes of `omega`, and then one for x.
    """
    stations = np.union1d(x, np.linspace(x.min(), x.max(), _BED_STEPS))
    depths = np.asarray(tank.depth_at(x))
    between = np.asarray(tank.depth_at((stations[1:] + stations[:-1]) / 2))
    if np.all(between == depths[0]):
        return x - x[0], np.ones(x.size)
    omega = np.asarray(np.maximum(omega, 1e-6))
    k = wavenumbers(tank, omega[..., None], np.append(depths[0], between))[0]
    steps = np.nan_to_num(k[..., 1:] / k[..., :1], nan=1.0) * np.diff(stations)
    distance = np.cumsum(np.insert(steps, 0, 0, axis=-1), axis=-1)[..., np.searchsorted(stations, x)]
    return distance - distance[..., :1], np.nan_to_num(shoaling_factors(tank, omega, depths), nan=1.0)


def shoaling_correction(traces: Sequence[Trace], tank: Tank, omega: ArrayLike) -> tuple[Floats, Floats]:
    """Return `shoaling_along_bed` for these probes. Across a sudden change of the bed, nothing is corrected."""
    x, depths = np.array([(trace.x, trace.depth) for trace in traces]).T
    if not np.ptp(depths) or traces[0].reach != traces[-1].reach:
        return x - x[0], np.ones(x.size)
    return shoaling_along_bed(tank, omega, x)


def flux_ratios(tank: Tank, period: float, before: float, behind: float) -> tuple[float, float]:
    """Return what a reflected and a transmitted wave carry, over an incident wave that is as high.

    `before` and `behind` are the depths. In still water the ratios are 1 and cg2/cg1.
    """
    incident, reflected, transmitted = (
        action_flux(2 * np.pi / period, depth, sign * current_at(tank, depth), tank.gravity)
        for depth, sign in ((before, 1), (before, -1), (behind, 1))
    )
    return float(reflected / incident), float(transmitted / incident)


def shoaling_note(traces: Sequence[Trace]) -> str:
    """What the description of a separation adds where the bed under the probes is not level."""
    level = all(trace.depth == traces[0].depth for trace in traces)
    return (
        ""
        if level
        else f", and with shoaling (Baldock and Simmonds, 1999); heights are for the depth at {traces[0].name}"
    )


def can_separate(array: Sequence[Trace], tank: Tank, period: float) -> bool:
    """Whether these probes can tell an incident wave of this period from a reflected one."""
    if len(array) < 2:
        return False
    k, k_back = wavenumbers(tank, 2 * np.pi / period, array[0].depth)
    return bool(resolution(shoaling_correction(array, tank, 2 * np.pi / period)[0], k, k_back) >= MIN_RESOLUTION)
