"""The directional spectrum of an irregular sea, with its mean direction and its spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...plumbing import Floats, Notice, join_names
from ...tank import Tank
from ...theory import wavelength
from ..probes.basin_array import MIN_WIDTH_FOR_SPREAD, ArrayBand, centred_positions, resolves_directions
from ..probes.traces import Trace, probe_names
from ..results.directional import DirectionalEstimate, DirectionalResult
from ..results.findings import HEADLINE, Findings, withhold
from ..signal.directional_spectra import (
    ANGLES,
    SECTORS,
    SpreadingFit,
    bayesian_spreading,
    circular_moments,
    fit_spreading,
    iterated_likelihood,
    maximum_likelihood,
    wrap_degrees,
)
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors

# A band needs this many Fourier components, or its cross-spectra are chance.
MIN_BAND_COMPONENTS = 24
# A band is at least this share of the peak frequency wide.
MIN_BAND_WIDTH_SHARE = 0.08
# A band with less of the variance than this is passed over.
MIN_BAND_VARIANCE_SHARE = 0.005
# If bands that are not resolved hold over the first share of the variance, that is warned of. Over the second, there
# is no result.
MAX_UNWARNED_UNRESOLVED = 0.1
MAX_UNRESOLVED_SHARE = 0.5
# The probes' amplitudes in one band differ by more than this share, beyond chance, only where waves stand.
MIN_STANDING_VARIATION = 0.06
_JACKKNIFE_GROUPS = 6


@dataclass(frozen=True)
class WaveDirections:
    """The direction and the spread. `across` says why the waves are not taken to travel along x, if they are not."""

    direction: Outcome
    spread: Outcome
    spectrum: DirectionalResult | None = None
    across: Unmeasured | None = None
    warnings: Sequence[Notice] = ()

    def applied_to(self, findings: Findings) -> Findings:
        """Return the findings with the directions, and without what holds only for waves along x.

        A sea keeps its Hm0 and its Kd, which are then not separated from the reflection.
        """
        if self.across:
            is_sea = findings.kind == "irregular"
            kept = ("period", "incident_height") if is_sea else ("period",)
            paths = [path for path in (*HEADLINE, *findings.values) if path not in kept and "." not in path]
            if not is_sea:
                paths += [path for path in findings.values if path.startswith("probes.")]
            findings |= withhold(paths, self.across)
        angles = Findings({"direction": self.direction, "spread": self.spread}, {"directional": self.spectrum})
        return Findings(warnings=self.warnings) | findings | angles


def cannot_resolve(array: Sequence[Trace], length: float) -> Unmeasured:
    """Return why the array gives no direction for waves of this length (m), and which array would."""
    return Unmeasured(
        "array_cannot_resolve",
        f"Probes {probe_names(array)} cannot resolve the directions of waves {length:.3g} m long: "
        "the probes are in one line, too close together or too far apart. "
        f"Place three or more in a ring about {0.35 * length:.2g} m across.",
    )


def position_error(array: Sequence[Trace], tank: Tank) -> float:
    """Return the standard error (degrees) that the errors of the probes' positions give a direction."""
    narrowest = np.linalg.svd(centred_positions(array), compute_uv=False)[-1]
    return float(np.degrees(tank.uncertainty.position / Z95 / narrowest))


def _split_into_bands(whole: ArrayBand, peak: float) -> list[ArrayBand]:
    """Return bands of even width, without those that have next to no variance."""
    by_width = int(np.ptp(whole.frequency) / (MIN_BAND_WIDTH_SHARE * peak))
    count = max(min(whole.frequency.size // MIN_BAND_COMPONENTS, by_width), 1)
    edges = np.linspace(0, whole.frequency.size, count + 1).astype(int)
    bands = [ArrayBand(whole.frequency[start:end], whole.z[start:end], whole.noise) for start, end in pairwise(edges)]
    min_variance = min(MIN_BAND_VARIANCE_SHARE, 1 / count) * whole.powers.sum()
    return [band for band in bands if band.powers.sum() >= min_variance]


def _has_standing_waves(bands: Sequence[ArrayBand], weights: Floats) -> bool:
    """Return whether the probes' sizes differ from band to band, as they do between nodes and antinodes."""
    log_sizes = np.log([np.linalg.norm(band.z, axis=0) for band in bands])
    log_sizes -= weights @ log_sizes  # This takes out each probe's gain.
    by_chance = weights @ [np.sum(band.powers**2) / band.powers.sum() ** 2 / 4 for band in bands]
    return bool(weights @ log_sizes.var(axis=1) > MIN_STANDING_VARIATION**2 + 2 * by_chance)


def _notices(array: Sequence[Trace], best: DirectionalEstimate, unresolved: float, *, standing: bool) -> list[Notice]:
    """Return the warnings on a directional spectrum. `unresolved` is the share of the variance that it leaves out."""
    notices = []
    if unresolved > MAX_UNWARNED_UNRESOLVED:
        message = f"Probes {probe_names(array)} cannot resolve directions for {unresolved:.0%} of the variance."
        notices.append(Notice("array_cannot_resolve", f"{message} The directional results leave that part out."))
    if len(best.peaks) > 1:
        peaks = join_names(f"{peak.direction:.0f}° ({peak.share:.0%})" for peak in best.peaks)
        message = f"Waves travel towards {peaks}. The mean direction and the spread are for all of them together."
        notices.append(Notice("several_seas", message))
    if standing:
        message = (
            f"There are standing waves at {probe_names(array)}: a reflection is phase-locked to the incident waves. "
            "The directions from every method are then wrong by more than their uncertainty. "
            "Move the array further from the reflecting structure or wall."
        )
        notices.append(Notice("phase_locked", message))
    return notices


def _jackknife(
    bands: Sequence[ArrayBand], fits: Sequence[SpreadingFit], array: Sequence[Trace], tank: Tank, direction: float
) -> Floats:
    """Return the standard errors of the mean `direction` and of the spread, by leaving out groups of components."""
    estimates = []
    for group in range(_JACKKNIFE_GROUPS):
        variance = np.zeros(SECTORS)
        for band, fit in zip(bands, fits, strict=True):
            rest = band.without(group, _JACKKNIFE_GROUPS)
            variance += (
                fit_spreading(rest.cross(), rest.kernel(array, tank), fit, fit.weight).shares * rest.powers.sum()
            )
        mean, spread = circular_moments(variance)
        estimates.append((wrap_degrees(mean - direction), spread))
    return np.std(estimates, axis=0) * np.sqrt(_JACKKNIFE_GROUPS - 1)


def measure_directional_spectrum(whole: ArrayBand, array: Sequence[Trace], tank: Tank, peak: float) -> WaveDirections:
    """Return the directions of a sea that peaks at this frequency (Hz).

    The mean direction and the spread are those of the Bayesian method. Their errors include its difference from the
    iterated maximum likelihood method.
    """
    if whole.frequency.size < MIN_BAND_COMPONENTS:
        reason = Unmeasured("too_short", "The window is too short for a directional spectrum. Use a longer one.")
        return WaveDirections(reason, reason)

    def length_at(frequency: float) -> float:
        return float(wavelength(1 / frequency, array[0].depth, gravity=tank.gravity))

    bands = [band for band in _split_into_bands(whole, peak) if resolves_directions(array, length_at(band.middle))]
    variances = np.array([band.powers.sum() for band in bands])
    unresolved = 1 - variances.sum() / whole.powers.sum()
    if unresolved > MAX_UNRESOLVED_SHARE:
        reason = cannot_resolve(array, length_at(peak))
        return WaveDirections(reason, reason)
    weights = variances / variances.sum()
    problems = [(band.cross(), band.kernel(array, tank)) for band in bands]
    fits = [bayesian_spreading(*problem) for problem in problems]
    shares = {
        "likelihood": np.array([maximum_likelihood(*problem) for problem in problems]),
        "iterated": np.array([iterated_likelihood(*problem) for problem in problems]),
        "bayesian": np.array([fit.shares for fit in fits]),
    }
    methods = {name: DirectionalEstimate.of(weights @ by_band) for name, by_band in shares.items()}
    best = methods["bayesian"]

    def with_errors(value: float, scatter: float, between_methods: float) -> Measured:
        errors = {"scatter": scatter, "method": between_methods / Z95, "position": position_error(array, tank)}
        method = f"Bayesian directional spectrum at {probe_names(array)}"
        return measured_with_errors(value, "deg", method, errors, _JACKKNIFE_GROUPS - 1)

    of_direction, of_spread = _jackknife(bands, fits, array, tank, best.direction)
    direction = with_errors(
        best.direction, of_direction, float(wrap_degrees(methods["iterated"].direction - best.direction))
    )
    spread = with_errors(best.spread, of_spread, methods["iterated"].spread - best.spread)
    if not resolves_directions(array, length_at(peak), MIN_WIDTH_FOR_SPREAD):
        spread = Unmeasured("", f"Probes {probe_names(array)} stand too close together to measure the spread.")

    half_step = (whole.frequency[1] - whole.frequency[0]) / 2
    edges = np.array([(band.frequency[0] - half_step, band.frequency[-1] + half_step) for band in bands])
    density = shares["bayesian"] * variances[:, None] / np.diff(edges) * SECTORS / 360
    probes = tuple(trace.name for trace in array)
    spectrum = DirectionalResult(probes=probes, methods=methods, angles=ANGLES, bands=edges, spectrum=density)
    notices = _notices(array, best, unresolved, standing=_has_standing_waves(bands, weights))
    return WaveDirections(direction, spread, spectrum, warnings=notices)
