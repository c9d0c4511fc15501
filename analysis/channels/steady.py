"""A channel in regular waves: a mean and three harmonics over whole periods, once the model has settled."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Complexes, Floats, Notice
from ...tank import Tank
from ...tank.setup.geometry import centre_of, is_symmetric
from ...tank.setup.responses import motion_of
from ..methods.both_sides import Wave
from ..methods.uncertainty import Z95, Measured, Unmeasured, student
from ..probes.traces import Trace, Window
from ..regular.harmonics import fit_harmonics
from ..results.incident import Steady
from .carrying import with_the_way
from .found import Found, Spectral
from .phasors import Phasor
from .signals import Signal

# The two halves of a settled response agree to this share. Beyond the second it is warned of, and beyond the third
# there is no telling where it would end.
SETTLED, CHANGING, UNSETTLED = 0.02, 0.06, 0.3
# A window of at least this many periods gives up its first third to let the model settle.
SPARE_PERIODS = 6
# A response stands out from the noise if it is this many times its uncertainty from scatter.
STANDS_OUT = 1.5


@dataclass(frozen=True, eq=False)
class Harmonics:
    """The signal is the real part of the `amplitudes` times exp(i n w t), from the record's start."""

    omega: Floats
    amplitudes: Complexes = field(repr=False)
    first: Phasor

    def series(self, time: Floats) -> Floats:
        """Without the mean."""
        return (np.exp(1j * np.outer(time, self.omega)) @ self.amplitudes).real


def _without_drift(trace: Trace, window: Window, period: float) -> Trace:
    """Less its mean over the period around each sample. That leaves the harmonics as they are, and takes out the slow
    swinging of a moored model, which would leak into them. Gaps and the record's ends are bridged by the harmonics.
    """
    part, reach = trace.part(window), period * trace.rate / 2
    near = np.arange(max(part.start - int(reach) - 2, 0), min(part.stop + int(reach) + 2, trace.level.size))
    first, known = fit_harmonics([trace], window, period).amplitudes[:, 0], ~trace.lost[near]
    angles = 2 * np.pi / period / trace.rate * np.outer(near, np.arange(1, first.size + 1))
    left = (trace.level[near] - (np.exp(1j * angles) @ first).real) * known

    def summed(values: Floats) -> Floats:
        total, edges = np.append(0, np.cumsum(values)), np.append(near, near[-1] + 1) - 0.5
        return np.interp(near + reach, edges, total) - np.interp(near - reach, edges, total)

    level = trace.level.copy()
    level[near] -= summed(left) / np.maximum(summed(1.0 * known), 1)
    return replace(trace, level=level)


def harmonics_of(signal: Signal, window: Window, period: float) -> Harmonics:
    """With the errors of scatter, and of each sensor's gain, which a difference of two makes larger."""
    traces = list(dict.fromkeys(term.trace for term in signal.terms))
    fit = fit_harmonics([_without_drift(trace, window, period) for trace in traces], window, period)
    omega = 2 * np.pi / period * np.arange(1, len(fit.amplitudes) + 1)
    gains = np.array([sum(t.gain(omega) for t in signal.terms if t.trace is trace) for trace in traces]).T
    amplitudes, gain_errors = np.sum(fit.amplitudes * gains, axis=1), np.array([t.gain_u95 for t in traces]) / Z95
    first = Phasor(complex(amplitudes[0]), freedom=len(fit.scatter) - 1).moved_by(
        "scatter", fit.scatter[:, 0] @ gains[0]
    )
    return Harmonics(omega, amplitudes, first.moved_by("gain", fit.amplitudes[0] * gains[0] * gain_errors))


def _change(signal: Signal, window: Window, period: float) -> complex:
    """From the first half of the window to the second, as a share of the mean of the two."""
    half = max(round((window[1] - window[0]) / period) // 2, 1) * period
    halves = (window[0], window[0] + half), (window[1] - half, window[1])
    if any(signal.fault_in(each) for each in halves):
        return 0j
    early, late = (harmonics_of(signal, each, period).first.value for each in halves)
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


def _driving_wave(
    signal: Signal, wave: Wave, incident: Steady, tank: Tank, x: float, window: Window
) -> tuple[Phasor, str]:
    """The beach's echo drives the model too. If that is symmetric, heave feels the sum of the two waves, and surge and
    pitch their difference."""
    tried, motion, behind = wave.tried[:, 0], motion_of(signal.channel, tank), incident.from_behind
    if behind is not None and motion is not None and is_symmetric(tank) and x == centre_of(tank):
        tried = tried + behind * (1 if motion == 1 else -1)
        return Phasor.of_trials(
            complex(tried[0]), tried / tried[0], incident.trials
        ), ", and the beach's echo allowed for"
    echo = incident.echo_in(window) / Z95
    return Phasor.of_trials(complex(tried[0]), tried / tried[0], incident.trials).doubted("echo", echo, echo), ""


def _unsettled(name: str, growth: float, window: Window) -> str:
    return (
        f"The response of {name} is still {'growing' if growth > 0 else 'falling'}, by {abs(growth):.0%} from the "
        f"first half of its window to the second ({window[0]:.1f} to {window[1]:.1f} s). "
        "Let the waves run for longer before their echoes return, or give a later window."
    )


def steady_response(
    signal: Signal,
    wave: Wave,
    incident: Steady,
    tank: Tank,
    x: float,
    period: Measured,
    measured_in: Window,
    *,
    given: bool,
) -> Found | Unmeasured:
    """`measured_in` is the window in which the probes gave the incident wave."""
    name, window = signal.channel.name, incident.window_at(x)
    if fault := signal.fault_in(window):
        return fault
    window, change = settled_window(signal, window, period.value, given=given)
    own, omega = harmonics_of(signal, window, period.value), 2 * np.pi / period.value
    noise = np.hypot(own.first.size["scatter"], own.first.angle["scatter"]) * student(own.first.freedom)
    if noise * STANDS_OUT > 1:
        bound = f"{abs(own.first.value) * (1 + noise):.2g} {signal.unit.symbol}"
        reason = f"Channel {name} shows no response above its noise: its amplitude is under {bound}."
        return Unmeasured("channel_fault", f"{reason} If it should respond, check its cable and its column.")
    if abs(change.real) > UNSETTLED:
        return Unmeasured("still_growing", _unsettled(name, change.real, window))
    changing = abs(change.real) > CHANGING
    # What is still to come is like the change so far. A transient turns as it dies, so some goes to the other part.
    rest = np.hypot([change.real, change.imag], abs(change) / 3) / (1 if changing else 2)
    first = own.first.doubted("settling", *rest.tolist())
    first = first.doubted("delay", 0.0, omega * tank.uncertainty.delay / Z95)
    driving, allowed = _driving_wave(signal, wave, incident, tank, x, window)
    apart = abs(float(np.mean(window) - np.mean(measured_in)))
    driving = with_the_way(driving, incident, tank, x, period.value)
    driving = driving.doubted("period", 0.0, omega * apart * period.u95 / Z95 / period.value)
    during = "from {:.1f} to {:.1f} s".format(*window)
    time = np.linspace(*window, 40 * round((window[1] - window[0]) / period.value) + 1)
    return Found(
        values={"amplitude": first.magnitude(signal.unit.symbol, f"first harmonic {during}")},
        window=window,
        ratio=first.over(driving),
        method=f"first harmonic {during}, over the separated incident wave carried to x = {x:g} m{allowed}",
        spectral=Spectral(own.omega, own.amplitudes / np.sqrt(2), first),
        harmonics=tuple(np.abs(own.amplitudes).tolist()),
        fitted=(time, own.series(time - incident.start)),
        warnings=[Notice("still_growing", _unsettled(name, change.real, window))] if changing else [],
    )
