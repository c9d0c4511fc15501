"""A run's directions, and whether its waves travel along x, as separation and celerity need them to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Complexes, Floats, Notice
from ...tank import Tank
from ...theory import wavelength
from ..probes.arrays import wavenumbers
from ..probes.basin_array import (
    ArrayBand,
    can_see_oblique_waves,
    find_directional_array,
    plane_waves,
    resolves_directions,
)
from ..probes.cross_waves import describe_cross_waves
from ..probes.traces import Trace, comparable_traces, probe_names
from ..signal.separation import two_wave_misfit
from ..signal.uncertainty import Measured, Outcome, Unmeasured, measured_with_errors
from ..waves.directional_spread import fit_spread
from ..waves.fourier import FourierAmplitudes, FourierTransform, fourier_amplitudes
from ..waves.observation import Observation
from .spectrum import WaveDirections, cannot_resolve, measure_directional_spectrum, position_error

# At a sound array, waves along x and their reflection leave less than this share of the amplitude unexplained.
MAX_MISFIT_ALONG_X = 0.15
# Above this share, the waves are also taken to be oblique if the sine of their direction is over that of 10°.
SUSPECT_MISFIT = 0.04
MIN_OBLIQUE_SINE = 0.17
# Regular waves and bursts are judged within this share of their frequency. Ripples and sloshing lie outside.
PEAK_BAND_SHARE = 0.3
# Regular waves have one direction if a plane wave leaves less than this share of their amplitude unexplained.
MAX_PLANE_WAVE_MISFIT = 0.25
# At a sound array, a plane wave explains more than this share of one sea's variance.
MIN_PLANE_WAVE_SHARE = 0.7
_STRONGEST_COMPONENTS = 32
_NO_SPREAD = Unmeasured("", "Only an irregular sea has a directional spread.")


def _explained_share(z: Complexes, waves: Complexes) -> Floats:
    """Return the share of the variance that a plane wave explains, for each direction of the `waves`."""
    projections = np.einsum("fai,fi->fa", waves.conj(), z)
    return np.sum(np.abs(projections) ** 2, axis=0) / z.shape[1] / np.sum(np.abs(z) ** 2)


def _find_reversed_probe(band: ArrayBand, array: Sequence[Trace], tank: Tank) -> Unmeasured | None:
    """Return which probe's sign seems wrong, if any. With such a probe, every method gives a false direction."""
    waves = plane_waves(array, tank, band.frequency)
    as_given = _explained_share(band.z, waves).max()
    if_reversed = [_explained_share(band.z * signs, waves).max() for signs in 1 - 2 * np.eye(len(array))]
    best = max(if_reversed)
    if not as_given <= MIN_PLANE_WAVE_SHARE <= best or 1 - best > (1 - as_given) / 2:
        return None
    return Unmeasured(
        "reversed_sign",
        f"The waves fit the array much better if the sign of {array[if_reversed.index(best)].name} is reversed. "
        "If that probe is reversed, set reversed = true for it in the tank file. Otherwise, check its x and y.",
    )


def _plane_wave_direction(band: ArrayBand, array: Sequence[Trace], tank: Tank) -> Outcome:
    """Return the direction of the plane wave that fits best. What that wave leaves unexplained counts as error."""
    step = 0.25
    angles = np.arange(-180, 180, step)
    waves = plane_waves(array, tank, band.frequency, angles)
    explained = _explained_share(band.z, waves)
    best = int(explained.argmax())
    misfit = np.sqrt(max(1 - explained[best], 0))
    if misfit > MAX_PLANE_WAVE_MISFIT:
        cause = f"The waves at {probe_names(array)} come from several directions and are phase-locked."
        return Unmeasured("phase_locked", f"{cause} No method can separate such waves.")
    phase_per_degree = np.linalg.norm(np.angle(waves[-1, best] / waves[-1, best - 1])) / step
    errors = {
        "misfit": misfit / phase_per_degree,
        "position": position_error(array, tank),
        "resolution": step / 12**0.5,
    }
    return measured_with_errors(angles[best], "deg", f"the plane wave that fits {probe_names(array)} best", errors)


def _array_amplitudes(observation: Observation, array: Sequence[Trace]) -> FourierAmplitudes:
    """Return a sea's components in its band. For other waves, return those near their peak, within their window."""
    amplitudes = observation.amplitudes
    if amplitudes.sampling:
        return amplitudes.only(amplitudes.within(observation.prior.band)).at(array)
    peak = observation.prior.peak
    window = observation.window_of(array)
    half_width = max(PEAK_BAND_SHARE * peak, 2 / (window[1] - window[0]))
    floors = [observation.run.periodograms[trace.name].floor for trace in array]
    transform = FourierTransform.of_a_sea(array, window, 1 / peak)
    return fourier_amplitudes(array, transform, (peak - half_width, peak + half_width), floors)


def _components_with_waves(amplitudes: FourierAmplitudes) -> ArrayBand | None:
    """Return the components that can hold waves. Of a signal that was repeated, only every so many can."""
    z = amplitudes.z.value
    sampling = amplitudes.sampling
    has_waves = np.ones(len(z), dtype=bool)
    if sampling:
        has_waves = np.rint(amplitudes.frequency / sampling.step) % sampling.repeats == 0
    if len(z) < 2 or not (z.any(axis=0).all() and has_waves.any()):
        return None  # The analysis of this kind of run says why.
    return ArrayBand(amplitudes.frequency[has_waves], z[has_waves], amplitudes.noise[0])


def _why_not_along_x(array: Sequence[Trace], tank: Tank, period: float, misfit: float, *, is_sea: bool) -> Unmeasured:
    """Return why waves that leave this `misfit` give no values that need them to travel along x."""
    names = probe_names(array)
    cross_waves = None if is_sea else describe_cross_waves(period, tank, array[0].depth)
    if cross_waves:
        cause = f"Waves that travel along x leave {misfit:.0%} of the amplitude at {names} unexplained."
        return Unmeasured("cross_waves", f"{cause} {cross_waves}")
    included = ", so the incident height and each Kd include it" if is_sea else ""
    return Unmeasured(
        "not_along_x",
        f"The waves at {names} are oblique or short-crested: waves along x leave {misfit:.0%} of the "
        f"amplitude unexplained. Their reflection cannot be separated{included}. "
        "If the waves should travel along x, check each probe's x, y and sign.",
    )


def measure_directions(observation: Observation, kind: str) -> WaveDirections | None:
    """Return the directions, or None if the probes stand along x or the flume is too narrow for oblique waves."""
    run = observation.run
    tank = run.tank
    period = 1 / observation.prior.peak
    is_sea = kind == "irregular"
    length = float(wavelength(period, run.traces[0].depth, gravity=tank.gravity))
    array = find_directional_array(comparable_traces(run.traces), tank, length)
    if not can_see_oblique_waves(array, tank, length):
        return None
    amplitudes = _array_amplitudes(observation, array)
    whole = _components_with_waves(amplitudes)
    if not whole:
        return None
    order = np.argsort(whole.powers)[-_STRONGEST_COMPONENTS:]
    # All the components of a regular wave have leaked from its one frequency.
    frequency = np.full(order.size, 1 / period) if kind == "regular" else whole.frequency[order]
    strongest = ArrayBand(frequency, whole.z[order], whole.noise)

    resolves = resolves_directions(array, length)
    reversed_probe = _find_reversed_probe(strongest, array, tank) if resolves else None
    if reversed_probe:
        directions = WaveDirections(reversed_probe, reversed_probe)
    elif is_sea:
        directions = measure_directional_spectrum(whole, array, tank, run.peak)
    elif resolves:
        directions = WaveDirections(_plane_wave_direction(strongest, array, tank), _NO_SPREAD)
    else:
        directions = WaveDirections(cannot_resolve(array, length), _NO_SPREAD)

    direction = directions.direction
    k, k_back = np.nan_to_num(wavenumbers(tank, 2 * np.pi * strongest.frequency, array[0].depth))
    misfit = two_wave_misfit(strongest.z, np.array([trace.x - array[0].x for trace in array]), k, k_back)[0]
    is_oblique = isinstance(direction, Measured) and abs(np.sin(np.radians(direction.value))) > MIN_OBLIQUE_SINE
    spread = fit_spread(amplitudes, tank, period) if is_sea else None
    is_across = spread.too_wide if spread else misfit > (SUSPECT_MISFIT if is_oblique else MAX_MISFIT_ALONG_X)
    if isinstance(direction, Unmeasured) and (is_across or is_sea):
        notice = Notice(direction.code, f"Not measured: direction. {direction.reason}")
        directions = replace(directions, warnings=[notice])
    if is_across:
        return replace(directions, across=_why_not_along_x(array, tank, period, misfit, is_sea=is_sea))
    return directions
