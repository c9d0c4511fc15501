"""A run's directions; and whether its waves travel along x, as separation and celerity need them to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...tank import Notice, Tank
from ...theory import wavelength
from ...theory.arrays import Complexes, Floats
from ..findings import Findings, Run
from ..irregular.lines import find_band, find_window, fourier_lines
from ..result import MEASURED
from ..separation import two_wave_misfit, wavenumbers
from ..traces import Trace, comparable, names
from ..uncertainty import Measured, Outcome, Unmeasured, combined
from .array import Band, array_among, plane_waves, resolves, room_for_oblique_waves
from .directional import Directional
from .sea import cannot_resolve, directional_sea, position_error

# Waves along x, with their reflection, leave less than the first share of the amplitude unexplained at a sound array.
# Above the second, directions that are further than OBLIQUE (degrees, rms) from x are believed too.
ACROSS, SUSPECT, OBLIQUE = 0.15, 0.04, 10.0
# Regular waves have one direction if a plane wave leaves less than this share of their amplitude unexplained.
ONE_WAVE = 0.25
# In a sound array, a plane wave explains more of one sea's variance than this.
PLANE = 0.7
_STRONGEST_LINES = 32
_NO_SPREAD = Unmeasured("", "Only an irregular sea has a spread.")


@dataclass(frozen=True)
class Directions:
    """`across` says why the waves are not taken to travel along x, if they are not."""

    direction: Outcome
    spread: Outcome
    directional: Directional | None = None
    across: Unmeasured | None = None

    def added_to(self, findings: Findings) -> Findings:
        """Less what holds only for waves along x. A sea keeps its Hm0, which is then not separated."""
        values = findings.values | {"direction": self.direction, "spread": self.spread}
        if self.across:
            kept = {"period", "direction", "spread", *(["incident_height"] if findings.kind == "irregular" else [])}
            values |= {name: self.across for name in MEASURED if name in values and name not in kept}
        if self.across and findings.kind != "irregular":
            findings = replace(findings, kd={}, more={})
        return replace(findings, values=values, more=findings.more | {"directional": self.directional})


def _strongest(band: Band) -> Band:
    """Of a regular wave, all lines are one frequency's."""
    lines = np.argsort(band.powers)[-_STRONGEST_LINES:]
    return Band(band.frequency[lines], band.z[lines], band.noise)


def _explained(z: Complexes, waves: Complexes) -> Floats:
    """The share of the variance that a plane wave explains, in each direction."""
    return np.sum(np.abs(np.einsum("fai,fi->fa", waves.conj(), z)) ** 2, axis=0) / z.shape[1] / np.sum(np.abs(z) ** 2)


def _turned_over(band: Band, array: Sequence[Trace], tank: Tank) -> Unmeasured | None:
    """If one probe's sign is wrong, every method gives a false direction with confidence."""
    waves, signs = plane_waves(array, tank, band.frequency), 1 - 2 * np.eye(len(array))
    as_given, turned = _explained(band.z, waves).max(), [_explained(band.z * each, waves).max() for each in signs]
    if max(turned) < PLANE or 1 - max(turned) > (1 - as_given) / 2 or as_given > PLANE:
        return None
    why = (
        f"The waves fit the array far better with {array[int(np.argmax(turned))].name} upside down. If it is, add "
        "reversed = true to it in the tank file; or else check its x and y."
    )
    return Unmeasured("reversed_sign", why)


def _one_direction(band: Band, array: Sequence[Trace], tank: Tank) -> Outcome:
    """The plane wave that fits best. What it leaves over counts as error."""
    angles = np.linspace(-180, 180, 1440, endpoint=False)
    waves = plane_waves(array, tank, band.frequency, angles)
    explained = _explained(band.z, waves)
    best, left = int(explained.argmax()), np.sqrt(max(1 - explained.max(), 0))
    if left > ONE_WAVE:
        why = (
            f"The waves at {names(array)} come from several directions in step with each other, which no method parts."
        )
        return Unmeasured("phase_locked", why)
    turning = np.linalg.norm(np.angle(waves[-1, best] / waves[-1, best - 1])) / (angles[1] - angles[0])
    errors = {
        "misfit": left / turning,
        "position": position_error(array, tank),
        "resolution": (angles[1] - angles[0]) / np.sqrt(12),
    }
    return combined(angles[best], "deg", f"the plane wave that fits {names(array)} best", errors)


def _obliqueness(found: Directions) -> float:
    """The rms angle from the x axis, either way along it."""
    if found.directional:
        angles, weights = found.directional.angles, found.directional.methods["bayesian"].density
    elif isinstance(found.direction, Measured):
        angles, weights = [found.direction.value], None
    else:
        return 0.0
    return float(np.degrees(np.arcsin(np.sqrt(np.average(np.sin(np.radians(angles)) ** 2, weights=weights)))))


def directions_of(run: Run, kind: str, notices: list[Notice]) -> Directions | None:
    """None where the probes stand along x, or the flume is too narrow for anything else."""
    tank, length = run.tank, float(wavelength(1 / run.peak, run.traces[0].depth, gravity=run.tank.gravity))
    if not room_for_oblique_waves(array := array_among(comparable(run.traces), tank, length), tank, length):
        return None
    window, _, repeats = (
        find_window(run, [])
        if kind == "irregular"
        else (run.settings.window or (array[0].start, array[0].end), "", None)
    )
    lines = fourier_lines(array, window, find_band(run), 1 / run.peak, bool(repeats))
    z = lines.of(array)
    if lines.frequency.size < 3 or not z.any(axis=0).all():
        return None  # the method of its kind says why
    noise = np.array([run.periodograms[trace.name].floor * lines.step for trace in array])
    if repeats:  # the lines between those of one repeat are empty
        made = (lines.first + np.arange(lines.frequency.size)) % repeats == 0
        whole = Band(lines.frequency[made], z[made], noise)
    else:
        whole = Band(lines.frequency, z, noise)
    strongest = _strongest(whole)
    if kind == "regular":
        strongest = Band(np.full(strongest.frequency.size, strongest.middle), strongest.z, noise)
    if resolves(array, length) and (turned := _turned_over(strongest, array, tank)):
        found = Directions(turned, turned)
    elif kind == "irregular":
        sea = directional_sea(whole, array, tank, run.peak, notices)
        found = Directions(sea, sea) if isinstance(sea, Unmeasured) else Directions(*sea)
    else:
        found = Directions(
            _one_direction(strongest, array, tank) if resolves(array, length) else cannot_resolve(array, length),
            _NO_SPREAD,
        )
    k, k_back = np.nan_to_num(wavenumbers(tank, 2 * np.pi * strongest.frequency, array[0].depth))
    misfit = two_wave_misfit(strongest.z, np.array([trace.x - array[0].x for trace in array]), k, k_back)[0]
    across = misfit > ACROSS or (misfit > SUSPECT and _obliqueness(found) > OBLIQUE)
    if isinstance(found.direction, Unmeasured) and (across or kind == "irregular"):
        notices.append(Notice(found.direction.code, f"Not measured: direction. {found.direction.reason}"))
    why = (
        f"The waves at {names(array)} are oblique or short-crested: any along x leave {misfit:.0%} of them "
        "unexplained. They cannot be separated from their reflection"
        + (", which is then in the incident height and in each Kd. " if kind == "irregular" else ". ")
        + "If they should be along x, check each probe's x, y and sign."
    )
    return replace(found, across=Unmeasured("not_along_x", why)) if across else found
