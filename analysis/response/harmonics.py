"""A channel in regular waves or in forced motion: its harmonics over whole periods, once the model has settled."""

from dataclasses import replace

import numpy as np

from ...plumbing import Complexes, Floats, Notice
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM
from ..probes.traces import Trace, Window
from ..regular.run import SteadyTrain
from ..signal.uncertainty import TINY, Z95, Uncertain, Unmeasured, error_term
from ..waves.fourier import fit_harmonics
from .signals import ChannelAnalysis, ChannelSignal, during

# The response has settled if the two halves of its window agree to this share.
MAX_SETTLED_CHANGE = 0.02
# A change between the halves is warned of beyond the first share. Beyond the second, its end cannot be foreseen.
MAX_UNWARNED_CHANGE = 0.06
MAX_USABLE_CHANGE = 0.3
# A window of at least this many periods may give up its first third, to let the model settle.
MIN_PERIODS_TO_SHORTEN = 6
# A response stands out from the noise if it is this many times its uncertainty from scatter.
MIN_RESPONSE_TO_SCATTER = 1.5


def harmonic_series(amplitudes: Complexes, period: float, time: Floats) -> Floats:
    """Return the signal that the amplitudes of some harmonics make up, at these times from the trace's start."""
    orders = np.arange(1, len(amplitudes) + 1)
    return np.sqrt(2) * (np.exp(2j * np.pi / period * np.outer(time, orders)) @ amplitudes).real


def _remove_drift(trace: Trace, window: Window, period: float) -> Trace:
    """Return the trace less its mean over the period around each sample of the window.

    That leaves the harmonics as they are. It takes out the slow swinging of a moored model, which would leak into them.
    The mean is taken of what the harmonics leave, so that gaps and the ends of the record do not bias it.
    """
    part = trace.part(window)
    half_period = period * trace.rate / 2
    margin = int(half_period) + 2
    index = np.arange(max(part.start - margin, 0), min(part.stop + margin, trace.level.size))
    known = ~trace.lost[index]
    amplitudes = fit_harmonics([trace], window, period).z.value[:, 0]
    residual = np.where(known, trace.level[index] - harmonic_series(amplitudes, period, index / trace.rate), 0)
    edges = np.append(index, index[-1] + 1) - 0.5

    def sum_over_a_period(values: Floats) -> Floats:
        total = np.append(0, np.cumsum(values))
        return np.interp(index + half_period, edges, total) - np.interp(index - half_period, edges, total)

    level = trace.level.copy()
    level[index] -= sum_over_a_period(residual) / np.maximum(sum_over_a_period(known.astype(float)), 1)
    return replace(trace, level=level)


def channel_harmonics(signal: ChannelSignal, window: Window, period: float, tank: Tank) -> Uncertain:
    """Return the Fourier amplitudes of the channel's first harmonics."""
    fit = fit_harmonics([_remove_drift(term.trace, window, period) for term in signal.terms], window, period)
    return signal.sum_amplitudes([fit.z[:, column] for column in range(len(signal.terms))], fit.omega, tank)


def describe_harmonics(signal: ChannelSignal, amplitudes: Uncertain, window: Window, period: float) -> ChannelAnalysis:
    """Return the sizes of these harmonics, and the curve that they make up."""
    time = np.linspace(*window, 40 * round((window[1] - window[0]) / period) + 1)
    amplitude = (np.sqrt(2) * abs(amplitudes[0])).measured(signal.unit.symbol, f"first harmonic {during(window)}")
    return ChannelAnalysis(
        values={"amplitude": amplitude},
        window=window,
        omega=2 * np.pi / period * np.arange(1, amplitudes.value.size + 1),
        components=amplitudes,
        harmonics=tuple((np.sqrt(2) * np.abs(amplitudes.value)).tolist()),
        fitted=(time, harmonic_series(amplitudes.value, period, time - signal.clock.start)),
    )


def _change_between_halves(signal: ChannelSignal, window: Window, period: float, tank: Tank) -> complex:
    """Return the change of the first harmonic from the first half of the window to the second, as a share.

    The real part is the change of size, and the imaginary part is that of phase.
    """
    half = max(round((window[1] - window[0]) / period) // 2, 1) * period
    halves = (window[0], window[0] + half), (window[1] - half, window[1])
    if any(map(signal.fault_in, halves)):
        return 0j
    early, late = (complex(channel_harmonics(signal, each, period, tank).value[0]) for each in halves)
    return 2 * (late - early) / (late + early or TINY)


def settled_window(
    signal: ChannelSignal, window: Window, period: float, tank: Tank, *, given: bool
) -> tuple[Window, complex]:
    """Return the window less a start in which the response still changes, and the change in what is left.

    A window that the user has `given` is not shortened.
    """
    change = _change_between_halves(signal, window, period, tank)
    while not given and abs(change) > MAX_SETTLED_CHANGE:
        count = round((window[1] - window[0]) / period)
        later = window[0] + count // 3 * period, window[1]
        if count < MIN_PERIODS_TO_SHORTEN or signal.fault_in(later):
            break
        later_change = _change_between_halves(signal, later, period, tank)
        # A steady drift, such as that of a camera's clock, is only a third less in the shorter window.
        if abs(later_change) > abs(change) / 2:
            break
        window = later
        change = later_change
    return window, change


def steady_response(signal: ChannelSignal, train: SteadyTrain, window: Window) -> ChannelAnalysis | Unmeasured:
    """Return a channel's harmonics in the part of the window in which the model has settled.

    They are fitted at the same period as those of the probes. Phases count from the start of the record, so the least
    difference between the two periods would turn them far.
    """
    name = signal.channel.name
    tank = train.run.tank
    period = 1 / float(train.amplitudes.frequency[0])
    window, change = settled_window(signal, window, period, tank, given=bool(train.run.settings.window))
    amplitudes = channel_harmonics(signal, window, period, tank)
    size = abs(amplitudes.value[0])
    scatter = amplitudes[0].only("scatter").half_width
    if size < MIN_RESPONSE_TO_SCATTER * scatter:
        bound = f"{np.sqrt(2) * (size + scatter):.2g} {signal.unit.symbol}"
        cause = f"Channel {name} shows no response above its noise: its amplitude is under {bound}."
        return Unmeasured("channel_fault", f"{cause} If it should respond, check its cable and its column.")

    growth = change.real
    unsettled = (
        f"The response of {name} is still {'growing' if growth > 0 else 'falling'}, by {abs(growth):.0%} from the "
        f"first half of its window to the second ({window[0]:.1f} to {window[1]:.1f} s). "
        "Let the waves run for longer before their echoes return, or give a later window."
    )
    if abs(growth) > MAX_USABLE_CHANGE:
        return Unmeasured("still_growing", unsettled)
    warnings = [Notice("still_growing", unsettled, (name,))] if abs(growth) > MAX_UNWARNED_CHANGE else []
    # What is still to come is like the change so far. A transient turns as it dies, so size and phase mix.
    size_error, phase_error = np.hypot([change.real, change.imag], abs(change) / 3) / (1 if warnings else 2)
    amplitudes *= 1 + error_term("settling", size_error) + error_term("settling", 1j * phase_error)
    # An error of the period turns the phase between the probes' window and this one.
    seconds_later = np.mean(window) - np.mean(train.main[UPSTREAM].window)
    turn = 2 * np.pi * seconds_later * train.measured_period.u95 / Z95 / period**2
    amplitudes *= 1 + error_term("period", 1j * turn, "of the waves")
    return replace(describe_harmonics(signal, amplitudes, window, period), warnings=warnings)
