"""The directional spectrum of an irregular sea, with its mean direction and its spread."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...plumbing import Floats, Notice, WithNotices, join_names
from ...tank import Tank
from ...theory import wavelength
from ..probes.basin_array import MIN_WIDTH_FOR_SPREAD, ArrayBand, centred_positions, resolves_directions
from ..probes.traces import Trace, probe_names
from ..results.directional import DirectionalEstimate, DirectionalResult, moments, turned
from ..signal.directional_spectra import ANGLES, SECTORS, bayesian, iterated, likelihood, refit
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors

# A band has at least this many lines, or its cross-spectra are chance; and is at least this share of the peak wide.
FEWEST_LINES, NARROWEST_BAND = 24, 0.08
# A band with less of the variance than this is passed over.
LEAST_BAND = 0.005
# With more of the variance than the first share in bands that are not resolved there is a warning, and than the second
# no result.
SOME_UNRESOLVED, MOST_UNRESOLVED = 0.1, 0.5
# The probes' amplitudes in one band differ by more than this, beyond chance, only where waves stand.
STANDING = 0.06
_HANDS = 6


def cannot_resolve(array: Sequence[Trace], length: float) -> Unmeasured:
    """With the array that would."""
    return Unmeasured(
        "array_cannot_resolve",
        f"Probes {probe_names(array)} cannot resolve the directions of waves {length:.3g} m long: the probes are in one "
        f"line, too close together or too far apart. Place three or more in a ring about {0.35 * length:.2g} m across.",
    )


def bands_of(whole: ArrayBand, peak: float) -> list[ArrayBand]:
    """Of even width, but for those with next to no variance."""
    count = max(min(whole.frequency.size // FEWEST_LINES, int(np.ptp(whole.frequency) / (NARROWEST_BAND * peak))), 1)
    edges = np.linspace(0, whole.frequency.size, count + 1).astype(int)
    bands = [ArrayBand(whole.frequency[a:b], whole.z[a:b], whole.noise) for a, b in pairwise(edges)]
    return [band for band in bands if band.powers.sum() >= min(LEAST_BAND, 1 / count) * whole.powers.sum()]


def position_error(array: Sequence[Trace], tank: Tank) -> float:
    """The standard error (degrees) of a direction, from that of the probes' places."""
    return float(
        np.degrees(tank.uncertainty.position / Z95 / np.linalg.svd(centred_positions(array), compute_uv=False)[-1])
    )


def _stands(bands: Sequence[ArrayBand], weights: Floats) -> bool:
    """Whether the probes' sizes differ from band to band, as they do between nodes and antinodes."""
    sizes = np.log([np.sum(np.abs(band.z) ** 2, axis=0) for band in bands]) / 2
    sizes -= weights @ sizes  # each probe's gain
    chance = weights @ [np.sum(band.powers**2) / band.powers.sum() ** 2 / 4 for band in bands]
    return bool(weights @ sizes.var(axis=1) > STANDING**2 + 2 * chance)


def _notices(array: Sequence[Trace], best: DirectionalEstimate, unresolved: float, *, stands: bool) -> list[Notice]:
    peaks = join_names(f"{peak.direction:.0f}° ({peak.share:.0%})" for peak in best.peaks)
    notices = []
    if unresolved > SOME_UNRESOLVED:
        message = f"Probes {probe_names(array)} cannot resolve directions for {unresolved:.0%} of the variance."
        notices.append(Notice("array_cannot_resolve", f"{message} The directional results leave that part out."))
    if len(best.peaks) > 1:
        message = f"Waves travel towards {peaks}. The mean direction and the spread are for all of them together."
        notices.append(Notice("several_seas", message))
    if stands:
        message = (
            f"There are standing waves at {probe_names(array)}: a reflection is phase-locked to the incident waves. "
            "The directions from every method are then wrong by more than their uncertainty. "
            "Move the array further from the reflecting structure or wall."
        )
        notices.append(Notice("phase_locked", message))
    return notices


def directional_sea(
    whole: ArrayBand, array: Sequence[Trace], tank: Tank, peak: float
) -> WithNotices[tuple[Measured, Outcome, DirectionalResult]] | Unmeasured:
    """The mean direction and the spread are the Bayesian method's; their scatter is a jackknife over the lines."""
    if whole.frequency.size < FEWEST_LINES:
        return Unmeasured("too_short", "The window is too short for a directional spectrum. Use a longer one.")

    def length(frequency: float) -> float:
        return float(wavelength(1 / frequency, array[0].depth, gravity=tank.gravity))

    bands = [band for band in bands_of(whole, peak) if resolves_directions(array, length(band.middle))]
    variances = np.array([band.powers.sum() for band in bands])
    if (unresolved := 1 - variances.sum() / whole.powers.sum()) > MOST_UNRESOLVED:
        return cannot_resolve(array, length(peak))
    weights, problems = variances / variances.sum(), [(band.cross(), band.kernel(array, tank)) for band in bands]
    fits = [bayesian(*problem) for problem in problems]
    shares = np.array([fit.shares for fit in fits])
    methods = {
        way.__name__: DirectionalEstimate.of(weights @ [way(*p) for p in problems]) for way in (likelihood, iterated)
    }
    methods["bayesian"] = best = DirectionalEstimate.of(weights @ shares)

    def leaving_out(hand: int) -> tuple[float, float]:
        rest = (band.without(hand, _HANDS) for band in bands)
        again = (
            refit(b.cross(), b.kernel(array, tank), fit, fit.weight).shares * b.powers.sum()
            for b, fit in zip(rest, fits, strict=True)
        )
        direction, spread = moments(np.sum(list(again), axis=0))
        return float(turned(direction - best.direction)), spread

    scatter = np.std([leaving_out(hand) for hand in range(_HANDS)], axis=0) * np.sqrt(_HANDS - 1)
    other, method = methods["iterated"], f"Bayesian directional spectrum at {probe_names(array)}"
    apart = abs(float(turned(other.direction - best.direction))), abs(other.spread - best.spread)
    position = position_error(array, tank)
    direction, spread = (
        measured_with_errors(
            value, "deg", method, {"scatter": chance, "method": off / Z95, "position": position}, _HANDS - 1
        )
        for value, chance, off in zip((best.direction, best.spread), scatter, apart, strict=True)
    )
    if not resolves_directions(array, length(peak), MIN_WIDTH_FOR_SPREAD):
        spread = Unmeasured("", f"Probes {probe_names(array)} stand too close together to measure the spread.")
    notices = _notices(array, best, unresolved, stands=_stands(bands, weights))
    step = whole.frequency[1] - whole.frequency[0]
    edges = np.array([(band.frequency[0] - step / 2, band.frequency[-1] + step / 2) for band in bands])
    spectrum = shares * (variances / np.diff(edges)[:, 0])[:, None] * SECTORS / 360
    probes = tuple(trace.name for trace in array)
    directional = DirectionalResult(probes=probes, methods=methods, angles=ANGLES, bands=edges, spectrum=spectrum)
    return (direction, spread, directional), notices
