"""A channel in regular waves: a mean and three harmonics over whole periods, once the model has settled."""

from dataclasses import replace

import numpy as np

from ...plumbing import Complexes, Floats, Notice
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM
from ..probes.traces import Trace, Window
from ..regular.run import SteadyTrain
from ..signal.uncertainty import Z95, Uncertain, Unmeasured, error_term
from ..waves.fourier import fit_harmonics
from .found import Found
from .signals import Signal

# The two halves of a settled response agree to this share. Beyond the second it is warned of, and beyond the third
# there is no telling where it would end.
SETTLED, CHANGING, UNSETTLED = 0.02, 0.06, 0.3
# A window of at least this many periods gives up its first third to let the model settle.
SPARE_PERIODS = 6
# A response stands out from the noise if it is this many times its uncertainty from scatter.
STANDS_OUT = 1.5


def harmonic_series(z: Complexes, period: float, time: Floats) -> Floats:
    """Return the signal that these harmonics make up, at these times from the start of the record."""
    return np.sqrt(2) * (np.exp(2j * np.pi / period * np.outer(time, np.arange(1, z.size + 1))) @ z).real


def _without_drift(trace: Trace, window: Window, period: float) -> Trace:
    """Less its mean over the period around each sample. That leaves the harmonics as they are, and takes out the slow
    swinging of a moored model, which would leak into them. Gaps and the record's ends are bridged by the harmonics.
    """
    part, reach = trace.part(window), period * trace.rate / 2
    near = np.arange(max(part.start - int(reach) - 2, 0), min(part.stop + int(reach) + 2, trace.level.size))
    z, known = fit_harmonics([trace], window, period).z.value[:, 0], ~trace.lost[near]
    left = (trace.level[near] - harmonic_series(z, period, near / trace.rate)) * known

    def summed(values: Floats) -> Floats:
        total, edges = np.append(0, np.cumsum(values)), np.append(near, near[-1] + 1) - 0.5
        return np.interp(near + reach, edges, total) - np.interp(near - reach, edges, total)

    level = trace.level.copy()
    level[near] -= summed(left) / np.maximum(summed(1.0 * known), 1)
    return replace(trace, level=level)


def harmonics_of(signal: Signal, window: Window, period: float, tank: Tank) -> Uncertain:
    """Return the Fourier amplitudes of the first harmonics."""
    fitted = fit_harmonics([_without_drift(term.trace, window, period) for term in signal.terms], window, period)
    return signal.combined([fitted.z[:, column] for column in range(len(signal.terms))], fitted.omega, tank)


def described(signal: Signal, z: Uncertain, window: Window, period: float) -> Found:
    """Return the amplitudes of these harmonics, and the signal that they make up."""
    time = np.linspace(*window, 40 * round((window[1] - window[0]) / period) + 1)
    method = "first harmonic from {:.1f} to {:.1f} s".format(*window)
    return Found(
        values={"amplitude": (np.sqrt(2) * abs(z[0])).measured(signal.unit.symbol, method)},
        window=window,
        omega=2 * np.pi / period * np.arange(1, z.value.size + 1),
        components=z,
        harmonics=tuple((np.sqrt(2) * np.abs(z.value)).tolist()),
        fitted=(time, harmonic_series(z.value, period, time - signal.clock.start)),
    )


def first_harmonic(signal: Signal, window: Window, period: float) -> complex:
    """Return its Fourier amplitude alone, with no errors."""
    fitted = fit_harmonics([_without_drift(term.trace, window, period) for term in signal.terms], window, period)
    return complex(fitted.z.value[0] @ [term.gain(2 * np.pi / period) for term in signal.terms])


def _change(signal: Signal, window: Window, period: float) -> complex:
    """From the first half of the window to the second, as a share of the mean of the two."""
    half = max(round((window[1] - window[0]) / period) // 2, 1) * period
    halves = (window[0], window[0] + half), (window[1] - half, window[1])
    if any(signal.fault_in(each) for each in halves):
        return 0j
    early, late = (first_harmonic(signal, each, period) for each in halves)
    return 2 * (late - early) / (late + early or 1e-300)


def settled_window(signal: Signal, window: Window, period: float, *, given: bool) -> tuple[Window, complex]:
    """The window less a start in which the response is still changing; and how much it changes in what is left."""
    change = _change(signal, window, period)
    while not given and abs(change) > SETTLED and (count := round((window[1] - window[0]) / period)) >= SPARE_PERIODS:
        later = window[0] + count // 3 * period, window[1]
        # A steady drift, as of a camera's clock, is a third less in the shorter window too, and is no settling.
        if signal.fault_in(later) or abs(less := _change(signal, later, period)) > 0.5 * abs(change):
            break
        window, change = later, less
    return window, change


def _unsettled(name: str, growth: float, window: Window) -> str:
    return (
        f"The response of {name} is still {'growing' if growth > 0 else 'falling'}, by {abs(growth):.0%} from the "
        f"first half of its window to the second ({window[0]:.1f} to {window[1]:.1f} s). "
        "Let the waves run for longer before their echoes return, or give a later window."
    )


def steady_components(signal: Signal, train: SteadyTrain, window: Window) -> Found | Unmeasured:
    """Return a channel's harmonics in the part of the window in which the model has settled.

    They are fitted at the same period as the probes'. Phases count from the start of the record, so the least
    difference between the two periods would turn them far.
    """
    name = signal.channel.name
    period = 1 / float(train.amplitudes.frequency[0])
    window, change = settled_window(signal, window, period, given=bool(train.run.settings.window))
    z = harmonics_of(signal, window, period, train.run.tank)
    size = abs(z.value[0])
    noise = z[0].only("scatter").half_width
    if noise * STANDS_OUT > size:
        bound = f"{np.sqrt(2) * (size + noise):.2g} {signal.unit.symbol}"
        reason = f"Channel {name} shows no response above its noise: its amplitude is under {bound}."
        return Unmeasured("channel_fault", f"{reason} If it should respond, check its cable and its column.")
    if abs(change.real) > UNSETTLED:
        return Unmeasured("still_growing", _unsettled(name, change.real, window))
    changing = abs(change.real) > CHANGING
    # What is still to come is like the change so far. A transient turns as it dies, so some goes to the other part.
    in_size, in_phase = np.hypot([change.real, change.imag], abs(change) / 3) / (1 if changing else 2)
    z = z * (1 + error_term("settling", in_size) + error_term("settling", 1j * in_phase))
    later = np.mean(window) - np.mean(train.main[UPSTREAM].window)
    turn = 2 * np.pi * later * train.measured_period.u95 / Z95 / period**2
    z = z * (1 + error_term("period", 1j * turn, "of the waves"))
    warnings = [Notice("still_growing", _unsettled(name, change.real, window))] if changing else []
    return replace(described(signal, z, window, period), warnings=warnings)
