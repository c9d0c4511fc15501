"""Celerity against frequency, from the phases between probes."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes, Floats, Indices
from ...tank import Tank
from ..methods.separation import shapes, wavenumber_pull
from ..methods.uncertainty import Z95, Measured, Outcome, Unmeasured
from ..probes.arrays import as_if_level, wavenumbers
from ..probes.following import NO_STRETCH, STANDING, neither
from ..probes.groups import positions
from ..probes.traces import Trace, names
from .lines import Lines
from .separating.errors import Errors
from .separating.split import Split
from .separating.spread import Spread

# The celerity at the peak comes from the lines within this share of its frequency.
NEAR_PEAK = 0.1
# A band whose lines leave its wavenumber less sure than this, or that far from theory's, gives no celerity.
USELESS, FAR = 0.1, 0.35
_STEPS = 5


def _pull(z: Complexes, x: Floats, k: Floats, k_back: Floats, two_way: bool) -> tuple[Floats, Floats]:
    """Each line's pull on the relative wavenumber, and its weight."""
    if two_way:
        return wavenumber_pull(z, x, k, k_back)
    forward, x = shapes(x, k, k)[0], x - x.mean(axis=-1, keepdims=True)
    slope = -1j * k[..., None] * x * forward * np.mean(z * forward.conj(), axis=-1, keepdims=True)
    return (slope.conj() * z).sum(axis=-1).real, (np.abs(slope) ** 2).sum(axis=-1)


def _seen(lines: Lines, traces: Sequence[Trace], tank: Tank, spread: Spread | None) -> tuple[Complexes, Floats]:
    """The lines and each one's distances (line, probe), as in the first probe's depth and along the waves' own way."""
    x, shoaling = as_if_level(traces, tank, 2 * np.pi * lines.frequency)
    if spread:
        y = np.array([trace.y - traces[0].y for trace in traces])
        x = (x * np.cos(spread.direction) + y * np.sin(spread.direction)) * np.exp(-(spread.width**2) / 2)
    z = lines.of(traces) / shoaling
    return z, np.broadcast_to(x, z.shape)


def wavenumber_ratios(
    lines: Lines, traces: Sequence[Trace], band_of: Indices, tank: Tank, spread: Spread | None
) -> Floats:
    """For each band, the fitted wavenumber over linear theory's, which only says where to start; NaN if unsure."""
    z, x = _seen(lines, traces, tank, spread)
    k, k_back = np.nan_to_num(wavenumbers(tank, 2 * np.pi * lines.frequency, traces[0].depth))
    ratio = np.ones(band_of.max() + 1)
    pull = weight = ratio
    for _ in range(_STEPS):
        pull, weight = _pull(z, x, k * ratio[band_of], k_back * ratio[band_of], positions(traces) > 2)
        ratio *= 1 + np.clip(np.bincount(band_of, pull) / np.maximum(np.bincount(band_of, weight), 1e-300), -0.1, 0.1)
    doubt = np.sqrt(np.bincount(band_of, pull**2)) / np.maximum(np.bincount(band_of, weight), 1e-300)
    sure = (doubt < USELESS / 2) & (np.abs(ratio - 1) < FAR) & (np.bincount(band_of, weight) > 0)
    return np.where(sure, ratio, np.nan)


def why_not(traces: Sequence[Trace], reflection: float | None) -> Unmeasured | None:
    """Why these probes give no celerity, if so."""
    if positions(traces) < 2:
        return NO_STRETCH
    if positions(traces) == 2 and (reflection or 0) > STANDING:
        reason = f"Kr is {reflection:.2f}, above {STANDING}, so the reflection distorts the phase between two probes."
        return Unmeasured("standing_wave", f"{reason} Add a third probe.")
    return None


def at_the_peak(
    lines: Lines, traces: Sequence[Trace], tp: Measured, local: Split | None, errors: Errors, tank: Tank
) -> tuple[Outcome, Outcome]:
    """Celerity and wavelength at Tp. `local` is the separation at these probes, if there is one."""
    period, reflection, spread = tp.value, local.reflection if local else None, local.spread if local else None
    if why := why_not(traces, reflection):
        return neither(why)
    near = np.abs(lines.frequency * period - 1) <= max(NEAR_PEAK, 2 * lines.step * period)
    ratio = wavenumber_ratios(lines, traces, near.astype(int), tank, spread)[-1] if near.any() else np.nan
    if np.isnan(ratio):
        reason = f"The phases at {names(traces)} give no wavelength close to the theoretical one."
        return neither(Unmeasured("wavelength_not_fixed", f"{reason} Check the probes' x positions and the depth."))
    z, x = _seen(lines, traces, tank, spread)
    z, x, two_way = z[near], x[near], positions(traces) > 2
    k, k_back = ratio * np.nan_to_num(wavenumbers(tank, 2 * np.pi * lines.frequency[near], traces[0].depth))
    some = slice(None, None, 1 + len(z) // 100)
    pull, weight = _pull(z, x, k, k_back, two_way)
    tried = z[some] * errors.gain(traces), x[some] + errors.moved(traces)
    pulls, weights = _pull(*tried, k[some], k_back[some], two_way)
    all_pulls = np.zeros(near.size)
    all_pulls[near] = pull
    change = errors.total(all_pulls) / weight.sum() + pulls.sum(axis=1) / weights.sum(axis=1)
    k_peak = ratio * float(wavenumbers(tank, 2 * np.pi / period, traces[0].depth)[0])
    length = 2 * np.pi / k_peak * (1 - change + change[0])
    how = "by fitting an incident and a reflected wave to" if two_way else "from"
    method = f"at Tp, {how} the phases at {names(traces)} near the spectral peak"
    # Between two probes a reflection turns the phase back by Kr² sin 2k dx, and by more if it keeps step with the
    # incident wave.
    phase = k_peak * (traces[-1].x - traces[0].x)
    bias = 0.0 if two_way else (reflection or 0) * abs(np.sin(phase)) / phase
    shared = {"reflection": bias, "spread": spread.width**2 / 4 if spread else 0.0}
    # At another Tp the waves would be longer by c/cg times as much, and faster by one time less.
    step = tp.u95 / Z95 / period
    steeper = np.log(ratio * wavenumbers(tank, 2 * np.pi / period * 1.001, traces[0].depth)[0] / k_peak) / np.log(1.001)

    def measured(values: Floats, unit: str, by_period: float) -> Measured:
        relative = shared | {"period": float(np.nan_to_num(by_period)) * step}
        return errors.trials.measured(values, unit, method, **{name: values[0] * r for name, r in relative.items()})

    return measured(length / period, "m/s", abs(steeper - 1)), measured(length, "m", steeper)
