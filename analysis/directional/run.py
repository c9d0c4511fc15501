"""A run's directions; and whether its waves travel along x, as separation and celerity need them to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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
from ..results.directional import DirectionalResult
from ..results.findings import HEADLINE, Findings, withhold
from ..signal.separation import two_wave_misfit
from ..signal.uncertainty import Measured, Outcome, Unmeasured, measured_with_errors
from ..waves.directional_spread import fit_spread
from ..waves.fourier import FourierAmplitudes, FourierTransform, fourier_amplitudes
from ..waves.observation import Observation
from .spectrum import cannot_resolve, directional_sea, position_error

# Waves along x, with their reflection, leave less than the first share of the amplitude unexplained at a sound array.
# Above the second, a direction whose sine is over the third, which is 10°, is believed too.
ACROSS, SUSPECT, OBLIQUE = 0.15, 0.04, 0.17
# Regular waves and bursts are judged within this share of their frequency. Ripples and sloshing lie outside.
NEAR_PEAK = 0.3
# Regular waves have one direction if a plane wave leaves less than this share of their amplitude unexplained.
ONE_WAVE = 0.25
# In a sound array, a plane wave explains more of one sea's variance than this.
PLANE = 0.7
_STRONGEST_LINES = 32
_NO_SPREAD = Unmeasured("", "Only an irregular sea has a directional spread.")


@dataclass(frozen=True)
class Directions:
    """`across` says why the waves are not taken to travel along x, if they are not."""

    direction: Outcome
    spread: Outcome
    directional: DirectionalResult | None = None
    across: Unmeasured | None = None
    warnings: Sequence[Notice] = ()

    def applied_to(self, found: Findings) -> Findings:
        """Return the findings with the directions, and less what holds only for waves along x.

        A sea keeps its Hm0, which is then not separated.
        """
        if self.across:
            kept = {"period", *(["incident_height"] if found.kind == "irregular" else [])}
            of_probes = (
                [] if found.kind == "irregular" else [path for path in found.values if path.startswith("probes.")]
            )
            along_x = [name for name in (*HEADLINE, *found.values) if name not in kept and "." not in name]
            found |= withhold([*along_x, *of_probes], self.across)
        own = Findings({"direction": self.direction, "spread": self.spread}, {"directional": self.directional})
        return Findings(warnings=self.warnings) | found | own


def _strongest(band: ArrayBand) -> ArrayBand:
    """Of a regular wave, all lines are one frequency's."""
    lines = np.argsort(band.powers)[-_STRONGEST_LINES:]
    return ArrayBand(band.frequency[lines], band.z[lines], band.noise)


def _explained(z: Complexes, waves: Complexes) -> Floats:
    """The share of the variance that a plane wave explains, in each direction."""
    return np.sum(np.abs(np.einsum("fai,fi->fa", waves.conj(), z)) ** 2, axis=0) / z.shape[1] / np.sum(np.abs(z) ** 2)


def _turned_over(band: ArrayBand, array: Sequence[Trace], tank: Tank) -> Unmeasured | None:
    """If one probe's sign is wrong, every method gives a false direction with confidence."""
    waves, signs = plane_waves(array, tank, band.frequency), 1 - 2 * np.eye(len(array))
    as_given, turned = _explained(band.z, waves).max(), [_explained(band.z * each, waves).max() for each in signs]
    if max(turned) < PLANE or 1 - max(turned) > (1 - as_given) / 2 or as_given > PLANE:
        return None
    why = (
        f"The waves fit the array much better if the sign of {array[int(np.argmax(turned))].name} is reversed. "
        "If that probe is reversed, set reversed = true for it in the tank file. Otherwise, check its x and y."
    )
    return Unmeasured("reversed_sign", why)


def _one_direction(band: ArrayBand, array: Sequence[Trace], tank: Tank) -> Outcome:
    """The plane wave that fits best. What it leaves over counts as error."""
    angles = np.linspace(-180, 180, 1440, endpoint=False)
    waves = plane_waves(array, tank, band.frequency, angles)
    explained = _explained(band.z, waves)
    best, left = int(explained.argmax()), np.sqrt(max(1 - explained.max(), 0))
    if left > ONE_WAVE:
        why = f"The waves at {probe_names(array)} come from several directions and are phase-locked."
        return Unmeasured("phase_locked", f"{why} No method can separate such waves.")
    turning = np.linalg.norm(np.angle(waves[-1, best] / waves[-1, best - 1])) / (angles[1] - angles[0])
    step = angles[1] - angles[0]
    errors = {"misfit": left / turning, "position": position_error(array, tank), "resolution": step / np.sqrt(12)}
    return measured_with_errors(angles[best], "deg", f"the plane wave that fits {probe_names(array)} best", errors)


def _band(observation: Observation, array: Sequence[Trace]) -> tuple[FourierAmplitudes, ArrayBand] | None:
    """Return a sea's components in its band. For other waves, return those near their peak, within their window."""
    run, peak = observation.run, observation.prior.peak
    floors = [run.periodograms[trace.name].floor for trace in array]
    sampling = observation.amplitudes.sampling
    if sampling:
        amplitudes = observation.amplitudes.only(observation.amplitudes.within(observation.prior.band)).at(array)
    else:
        window = observation.window_of(array)
        width = max(NEAR_PEAK * peak, 2 / (window[1] - window[0]))
        amplitudes = fourier_amplitudes(
            array, FourierTransform.of_a_sea(array, window, 1 / peak), (peak - width, peak + width), floors
        )
    z = amplitudes.z.value
    if amplitudes.frequency.size < 2 or not z.any(axis=0).all():
        return None  # the method of its kind says why
    repeats = sampling.repeats if sampling else 1
    made = np.rint(amplitudes.frequency / (sampling.step if sampling else 1)) % repeats == 0  # the others are empty
    return (amplitudes, ArrayBand(amplitudes.frequency[made], z[made], amplitudes.noise[0])) if made.any() else None


def measure_directions(observation: Observation, kind: str) -> Directions | None:
    """Return None where the probes stand along x, or the flume is too narrow for anything else."""
    run, period, is_sea = observation.run, 1 / observation.prior.peak, kind == "irregular"
    tank = run.tank
    length = float(wavelength(period, run.traces[0].depth, gravity=tank.gravity))
    if not can_see_oblique_waves(
        array := find_directional_array(comparable_traces(run.traces), tank, length), tank, length
    ):
        return None
    if not (seen := _band(observation, array)):
        return None
    amplitudes, whole = seen
    strongest = _strongest(whole)
    if kind == "regular":
        strongest = ArrayBand(np.full(strongest.frequency.size, 1 / period), strongest.z, whole.noise)
    if resolves_directions(array, length) and (turned := _turned_over(strongest, array, tank)):
        found = Directions(turned, turned)
    elif is_sea:
        sea = directional_sea(whole, array, tank, run.peak)
        found = Directions(sea, sea) if isinstance(sea, Unmeasured) else Directions(*sea[0], warnings=sea[1])
    else:
        one = (
            _one_direction(strongest, array, tank)
            if resolves_directions(array, length)
            else cannot_resolve(array, length)
        )
        found = Directions(one, _NO_SPREAD)
    k, k_back = np.nan_to_num(wavenumbers(tank, 2 * np.pi * strongest.frequency, array[0].depth))
    misfit = two_wave_misfit(strongest.z, np.array([trace.x - array[0].x for trace in array]), k, k_back)[0]
    oblique = isinstance(found.direction, Measured) and abs(np.sin(np.radians(found.direction.value))) > OBLIQUE
    spread = fit_spread(amplitudes, tank, period) if is_sea else None
    across = spread.too_wide if spread else misfit > ACROSS or (misfit > SUSPECT and oblique)
    if isinstance(found.direction, Unmeasured) and (across or is_sea):
        notice = Notice(found.direction.code, f"Not measured: direction. {found.direction.reason}")
        found = replace(found, warnings=[notice])
    if not across:
        return found
    if not is_sea and (cause := describe_cross_waves(period, tank, array[0].depth)):
        why = f"Waves that travel along x leave {misfit:.0%} of the amplitude at {probe_names(array)} unexplained. {cause}"
        return replace(found, across=Unmeasured("cross_waves", why))
    included = ", so the incident height and each Kd include it" if is_sea else ""
    why = (
        f"The waves at {probe_names(array)} are oblique or short-crested: waves along x leave {misfit:.0%} of the "
        f"amplitude unexplained. Their reflection cannot be separated{included}. "
        "If the waves should travel along x, check each probe's x, y and sign."
    )
    return replace(found, across=Unmeasured("not_along_x", why))
