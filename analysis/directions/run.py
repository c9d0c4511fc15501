"""A run's directions; and whether its waves travel along x, as separation and celerity need them to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Complexes, Floats, Notice
from ...tank import Tank
from ...theory import wavelength
from ..irregular.lines import Lines, find_band, find_window, fourier_lines
from ..irregular.separating.split import spread_at
from ..methods.separation import two_wave_misfit
from ..methods.uncertainty import Measured, Outcome, Unmeasured, combined
from ..prepare.run import Run
from ..probes.arrays import wavenumbers
from ..probes.basin_array import Band, array_among, plane_waves, resolves, room_for_oblique_waves
from ..probes.cross_waves import cross_waves_near
from ..probes.traces import Trace, comparable, names
from ..results.directional import Directional
from ..results.draft import Draft
from .sea import cannot_resolve, directional_sea, position_error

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
    directional: Directional | None = None
    across: Unmeasured | None = None
    warnings: Sequence[Notice] = ()

    def added_to(self, draft: Draft) -> Draft:
        """Less what holds only for waves along x. A sea keeps its Hm0, which is then not separated."""
        values = draft.values | {"direction": self.direction, "spread": self.spread}
        if self.across:
            kept = {"period", "direction", "spread", *(["incident_height"] if draft.kind == "irregular" else [])}
            values |= {name: self.across for name in values if name not in kept and "." not in name}
        if self.across and draft.kind != "irregular":
            draft = Draft(draft.kind, values, draft.probes, draft.depth, periods=draft.periods)
        warnings = [*self.warnings, *draft.warnings]
        return replace(draft, values=values, warnings=warnings, directional=self.directional)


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
        f"The waves fit the array much better if the sign of {array[int(np.argmax(turned))].name} is reversed. "
        "If that probe is reversed, set reversed = true for it in the tank file. Otherwise, check its x and y."
    )
    return Unmeasured("reversed_sign", why)


def _one_direction(band: Band, array: Sequence[Trace], tank: Tank) -> Outcome:
    """The plane wave that fits best. What it leaves over counts as error."""
    angles = np.linspace(-180, 180, 1440, endpoint=False)
    waves = plane_waves(array, tank, band.frequency, angles)
    explained = _explained(band.z, waves)
    best, left = int(explained.argmax()), np.sqrt(max(1 - explained.max(), 0))
    if left > ONE_WAVE:
        why = f"The waves at {names(array)} come from several directions and are phase-locked."
        return Unmeasured("phase_locked", f"{why} No method can separate such waves.")
    turning = np.linalg.norm(np.angle(waves[-1, best] / waves[-1, best - 1])) / (angles[1] - angles[0])
    step = angles[1] - angles[0]
    errors = {"misfit": left / turning, "position": position_error(array, tank), "resolution": step / np.sqrt(12)}
    return combined(angles[best], "deg", f"the plane wave that fits {names(array)} best", errors)


def _band(run: Run, array: Sequence[Trace], draft: Draft | None) -> tuple[Lines, Band] | None:
    """A sea's window and band; for other waves, the window that their method chose, and the lines near their peak."""
    if draft is None:
        (window, _, repeats, _), band = find_window(run), find_band(run)
    else:
        windows = [own for t in array if t.name in draft.probes and (own := draft.probes[t.name].window)]
        period, repeats = draft.values["period"], None
        window = (min(a for a, _ in windows), max(b for _, b in windows)) if windows else None
        if not window:
            return None
        peak = 1 / period.value if isinstance(period, Measured) else run.peak
        width = max(NEAR_PEAK * peak, 2 / (window[1] - window[0]))
        band = peak - width, peak + width
    lines = fourier_lines(array, window, band, 1 / run.peak, bool(repeats))
    z = lines.of(array)
    if lines.frequency.size < 2 or not z.any(axis=0).all():
        return None  # the method of its kind says why
    noise = np.array([run.periodograms[trace.name].floor * lines.step for trace in array])
    made = (lines.first + np.arange(lines.frequency.size)) % (repeats or 1) == 0  # lines between a repeat's are empty
    return (lines, Band(lines.frequency[made], z[made], noise)) if made.any() else None


def directions_of(run: Run, draft: Draft | None) -> Directions | None:
    """None where the probes stand along x, or the flume is too narrow for anything else.

    A sea's directions come before its method, and so with no `draft`.
    """
    period = draft and draft.values["period"]
    tank, period = run.tank, period.value if isinstance(period, Measured) else 1 / run.peak
    length = float(wavelength(period, run.traces[0].depth, gravity=tank.gravity))
    if not room_for_oblique_waves(array := array_among(comparable(run.traces), tank, length), tank, length):
        return None
    if not (seen := _band(run, array, draft)):
        return None
    lines, whole = seen
    strongest = _strongest(whole)
    if draft and draft.kind == "regular":
        strongest = Band(np.full(strongest.frequency.size, 1 / period), strongest.z, whole.noise)
    if resolves(array, length) and (turned := _turned_over(strongest, array, tank)):
        found = Directions(turned, turned)
    elif not draft:
        sea = directional_sea(whole, array, tank, run.peak)
        found = Directions(sea, sea) if isinstance(sea, Unmeasured) else Directions(*sea[0], warnings=sea[1])
    else:
        one = _one_direction(strongest, array, tank) if resolves(array, length) else cannot_resolve(array, length)
        found = Directions(one, _NO_SPREAD)
    k, k_back = np.nan_to_num(wavenumbers(tank, 2 * np.pi * strongest.frequency, array[0].depth))
    misfit = two_wave_misfit(strongest.z, np.array([trace.x - array[0].x for trace in array]), k, k_back)[0]
    oblique = isinstance(found.direction, Measured) and abs(np.sin(np.radians(found.direction.value))) > OBLIQUE
    spread = None if draft else spread_at(lines, array, run)
    across = spread.too_wide if spread else misfit > ACROSS or (misfit > SUSPECT and oblique)
    if isinstance(found.direction, Unmeasured) and (across or not draft):
        notice = Notice(found.direction.code, f"Not measured: direction. {found.direction.reason}")
        found = replace(found, warnings=[notice])
    if not across:
        return found
    if draft and (cause := cross_waves_near(period, tank, array[0].depth)):
        why = f"Waves that travel along x leave {misfit:.0%} of the amplitude at {names(array)} unexplained. {cause}"
        return replace(found, across=Unmeasured("cross_waves", why))
    included = "" if draft else ", so the incident height and each Kd include it"
    why = (
        f"The waves at {names(array)} are oblique or short-crested: waves along x leave {misfit:.0%} of the "
        f"amplitude unexplained. Their reflection cannot be separated{included}. "
        "If the waves should travel along x, check each probe's x, y and sign."
    )
    return replace(found, across=Unmeasured("not_along_x", why))
