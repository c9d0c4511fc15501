"""Probes that are wired upside down, or whose cables or positions have been exchanged.

Three things can show this: the order in which the front arrives, the phases along an array, and the shape of the waves.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ...plumbing import Complexes, Floats, Notice, WithNotices
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..probes.arrays import SEPARATION_DAMPING, shoaling_correction, wavenumbers
from ..probes.basin_array import can_see_oblique_waves
from ..probes.groups import POSITION_TOLERANCE, count_positions, separation_array
from ..probes.thresholds import CALM_SHARE
from ..probes.traces import Trace, probe_names, subsample
from ..signal.separation import separate, two_wave_misfit, wave_shapes
from ..signal.spectra import Periodogram
from ..signal.time_series import smallest_step
from .agreement import CLEAR_FACTOR
from .dead_probes import distance_per_period

# In a sound array, two waves leave less than this share of the amplitude unexplained over the whole record.
MAX_ARRAY_MISFIT = 0.15
# Other wirings are tried among this many probes, those that fit worst.
MAX_SUSPECTS = 8
# Components belong to one regular wave if one pattern along the probes has this share of their variance.
ONE_WAVE_SHARE = 0.98

# Travelling waves have peaked crests and flat troughs. Below this skewness they are upside down, unless on a node.
MIN_TRAVELLING_SKEWNESS = -0.15
# A sine has a kurtosis of 1.5, and a sea one of 3. Above this one, the record is mostly calm.
MAX_STEADY_KURTOSIS = 6.0
# A wave of fewer converter steps than this is too coarse to show its shape.
MIN_STEPS_FOR_SHAPE = 40

_SIGN_REMEDY = "If the sign is reversed, set reversed = true for that probe in the tank file."


def find_miswired(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float, wavelength: float, tank: Tank
) -> WithNotices[list[Trace]]:
    """Return the probes to leave out, with a warning for each cause. The waves have the `peak` frequency (Hz)."""
    miswired: list[Trace] = []
    notices: list[Notice] = []
    if can_see_oblique_waves(traces, tank, wavelength):
        # Only a long row along x would not mistake oblique waves for a fault.
        row = max((_row_through(trace, traces) for trace in traces), key=len)
        testable = row if len(row) > 3 else []
    else:
        miswired, notices = _check_arrival_order(traces, 1 / peak, tank)
        testable = [trace for trace in traces if trace not in miswired]
    upstream = separation_array(testable, UPSTREAM)
    downstream = separation_array(testable, DOWNSTREAM)
    for array in [upstream + downstream] if obstacle_span(tank) is None else [upstream, downstream]:
        if count_positions(array) > 2:
            out_of_phase, phase_notices = _check_phases(array, periodograms, peak, tank)
            miswired += out_of_phase
            notices += phase_notices
    remaining = [trace for trace in traces if trace not in miswired]
    return miswired, notices + _check_shapes(remaining, periodograms, peak, tank)


def _row_through(trace: Trace, traces: Sequence[Trace]) -> list[Trace]:
    return [other for other in traces if abs(other.y - trace.y) <= POSITION_TOLERANCE]


def _check_arrival_order(traces: Sequence[Trace], period: float, tank: Tank) -> WithNotices[list[Trace]]:
    """Return the two probes furthest apart that the front reaches in the wrong order."""
    pairs = [(near, far) for near, far in combinations(traces, 2) if _arrives_too_early(near, far, period, tank)]
    if not pairs:
        return [], []
    near, far = max(pairs, key=lambda pair: pair[1].x - pair[0].x)
    message = (
        f"The waves reach {far.name} (x = {far.x:g} m) before {near.name} (x = {near.x:g} m), so these two probes "
        "cannot be trusted. Check each probe's x and column, and that x increases away from the wavemaker."
    )
    return [near, far], [Notice("probe_order", message)]


def _arrives_too_early(near: Trace, far: Trace, period: float, tank: Tank) -> bool:
    """Return whether the front reaches the probe that is further from the wavemaker well before the nearer one."""
    travel_periods = (far.x - near.x) / distance_per_period(period, tank.depth)
    if travel_periods < 1 or near.calibrated != far.calibrated:
        return False
    near_motion = near.motion(period)
    far_motion = far.motion(period)
    if near_motion.size < 3 or not (near_motion.any() and far_motion.any()):
        return False
    threshold = 0.25 * min(near_motion.max(), far_motion.max())
    near_arrival = np.argmax(near_motion > threshold)
    far_arrival = np.argmax(far_motion > threshold)
    if near_arrival - far_arrival <= max(travel_periods / 2, 1):
        return False
    # A front counts only if it comes into calm water, because a running sea has lulls.
    earlier_motion = max(near_motion[: far_arrival + 1].max() / near_motion.max(), far_motion[0] / far_motion.max())
    return earlier_motion < CALM_SHARE and not near.lost[: int(near_arrival * period * near.rate)].any()


def _check_phases(
    array: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float, tank: Tank
) -> WithNotices[list[Trace]]:
    """Return the probes of an array that two waves fit clearly better with one reversed, or with two exchanged."""
    z, frequency = _strongest_components(array, periodograms, peak)
    k, k_back = wavenumbers(tank, 2 * np.pi * frequency, array[0].depth)
    x, shoaling = shoaling_correction(array, tank, 2 * np.pi * frequency)
    z = z / shoaling
    if not z.any() or np.isnan(k + k_back).any():
        return [], []
    # Most arrays fit with theory's wavenumber, which saves the search for the best one.
    _, residuals = separate(z, wave_shapes(x, k, k_back), SEPARATION_DAMPING)
    if np.linalg.norm(residuals) < MAX_ARRAY_MISFIT * np.linalg.norm(z):
        return [], []
    stated_misfit, _, misfit_by_probe = two_wave_misfit(z, x, k, k_back)
    if stated_misfit < MAX_ARRAY_MISFIT:
        return [], []

    # A mistake is the index of one reversed probe, or those of two exchanged probes.
    suspects = sorted(np.argsort(misfit_by_probe)[-MAX_SUSPECTS:].tolist())
    misfits: dict[tuple[int, ...], float] = {}
    for mistake in (*combinations(suspects, 1), *combinations(suspects, 2)):
        rewired = z.copy()
        rewired[:, mistake] = -z[:, mistake] if len(mistake) == 1 else z[:, mistake[::-1]]
        misfit, reflection, _ = two_wave_misfit(rewired, x, k, k_back)
        if misfit < min(stated_misfit / CLEAR_FACTOR, MAX_ARRAY_MISFIT) and reflection < 1.2:
            misfits[mistake] = misfit
    if not misfits:
        return [], []
    ranked = sorted(misfits, key=misfits.__getitem__)
    likely = [mistake for mistake in ranked if misfits[mistake] < 2 * misfits[ranked[0]] + 0.01]
    miswired = [array[index] for index in sorted(set().union(*likely))]
    causes = " or ".join(_describe_mistake([array[index] for index in mistake]) for mistake in likely)
    message = f"The phases at {probe_names(array)} fit only if {causes}, so {probe_names(miswired)} cannot be trusted."
    if len(likely[0]) == 1:
        return miswired, [Notice("reversed_sign", f"{message} {_SIGN_REMEDY}")]
    return miswired, [Notice("probe_order", f"{message} Check each probe's x and column.")]


def _describe_mistake(probes: Sequence[Trace]) -> str:
    names = probe_names(probes)
    return f"probe {names} has its sign reversed" if len(probes) == 1 else f"probes {names} are swapped"


def _strongest_components(
    array: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float
) -> tuple[Complexes, Floats]:
    """Return the strongest Fourier components near the peak, with a column for each probe, and their frequencies."""
    spectrum = periodograms[array[0].name]
    band = spectrum.lines(0.7 * peak, 1.4 * peak)
    z = np.array([periodograms[trace.name].waves[band] for trace in array]).T
    power = np.sum(np.abs(z) ** 2, axis=1)
    strongest = np.argsort(power)[-16:]
    frequency = spectrum.step * (band.start + strongest)
    if len(array) > MAX_SUSPECTS and z.any():
        # The components that one regular wave has leaked into all have its wavenumber. Along a long array that would
        # show as a misfit, so they are joined into one.
        _, singular_values, patterns = np.linalg.svd(z[strongest], full_matrices=False)
        if singular_values[0] ** 2 >= ONE_WAVE_SHARE * (singular_values @ singular_values):
            return patterns[:1], np.array([np.average(frequency, weights=power[strongest])])
    return z[strongest], frequency


def _check_shapes(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float, tank: Tank
) -> list[Notice]:
    """Return a warning for each probe that looks upside down. It is kept, because heights do not depend on the sign.

    A free harmonic turns the shape over at some places too, but it leaves the phase in step with the next sound probe.
    """
    skewness = {trace: _inverted_skewness(trace, traces, tank) for trace in traces}
    sound = [trace for trace in traces if not skewness[trace]]
    notices = []
    for trace in filter(skewness.get, traces):
        nearest = min(sound, key=lambda other: abs(other.x - trace.x), default=None)
        if not (nearest and _is_in_step(trace, nearest, periodograms, peak, tank)):
            symptom = f"Probe {trace.name} shows peaked troughs and flat crests (skewness {skewness[trace]:.2f})"
            notices.append(Notice("reversed_sign", f"{symptom}: its sign may be reversed. {_SIGN_REMEDY}"))
    return notices


def _inverted_skewness(trace: Trace, traces: Sequence[Trace], tank: Tank) -> float | None:
    """Return the probe's skewness if its waves look upside down, and otherwise None."""
    level = trace.level
    mean = level.mean()
    if mean - level.min() <= 1.15 * (level.max() - mean) or np.ptp(level) < MIN_STEPS_FOR_SHAPE * smallest_step(level):
        return None
    deviation = level.std()
    scaled = (subsample(level, 20_000) - mean) / deviation
    squares = scaled * scaled
    skewness = float(np.mean(squares * scaled))
    # A burst is lopsided by where it was cut off, so only a lone trough gives it away.
    if skewness < -1 and -scaled.min() > 3 * scaled.max():
        return skewness
    is_steady = np.mean(squares * squares) < MAX_STEADY_KURTOSIS
    if obstacle_span(tank) is not None or not is_steady or skewness >= MIN_TRAVELLING_SKEWNESS:
        return None
    on_node = trace.calibrated and deviation <= 0.8 * max(other.level.std() for other in traces)
    return None if on_node else skewness


def _is_in_step(first: Trace, second: Trace, periodograms: Mapping[str, Periodogram], peak: float, tank: Tank) -> bool:
    """Return whether the phase between two probes is nearer to that of a travelling wave than to its opposite."""
    spectrum = periodograms[first.name]
    band = spectrum.lines(0.9 * peak, 1.1 * peak)
    cross_spectrum = periodograms[second.name].waves[band] * spectrum.waves[band].conj()
    if not cross_spectrum.size or obstacle_span(tank):
        return False
    frequency = spectrum.step * (band.start + np.argmax(abs(cross_spectrum)))
    k = wavenumbers(tank, 2 * np.pi * frequency, first.depth)[0]
    return bool((cross_spectrum.sum() * np.exp(1j * k * (second.x - first.x))).real > 0)
