"""Designing and checking the filter with which a wavemaker absorbs the waves that return to it.

The paddle reflects R = (1 - D Σ F G*) / (1 - D Σ F G). For each gauge, F is its filter and G is its response to the
paddle. D is the delay, the controller's hold and the servo together. `theory.paddles.absorption` has the design
itself, and the simulation in time that checks it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Notice, require_finite, require_positive
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import NOT_IN_JSON, to_jsonable
from ...tank import Tank
from ...tank.setup.tank_file import require_depth
from ...tank.wavemaker.signal import MIN_SAMPLES_PER_PERIOD, require_piston_or_flap, wavemaker_of
from ...theory.paddles.absorption.closed_flume import PulseDecay, simulate_pulse, simulated_reflection
from ...theory.paddles.absorption.design import DELAY_ERROR, design_taps
from ...theory.paddles.absorption.loop import AbsorberRig, FeedbackLoop, feedback_loop

# The next two defaults hold for a flume of this depth and length (m), and are scaled to others by Froude's law.
REFERENCE_DEPTH = 0.6
REFERENCE_LENGTH = 20.0
# This is the band (Hz) in which to absorb.
REFERENCE_BAND = (0.3, 1.3)
# A pulse is simulated for this long (s).
REFERENCE_PULSE_SECONDS = 600.0
# There is a warning if more than this share of the pulse is left by then.
MAX_PULSE_LEFT = 0.1
# One gauge's gain may easily be wrong by this share.
GAIN_ERROR = 0.02
# An absorber that reflects more than this is no better than a fair beach.
MAX_GOOD_REFLECTION = 0.15
MAX_GAUGES = 4
# The band's highest frequency is at most this multiple of its lowest.
MAX_BAND_RATIO = 12
MAX_RATE_HZ = 1000
MAX_DELAY_SECONDS = 5
MAX_PERIOD_SECONDS = 30
_REPORTED_FREQUENCIES = 41


@dataclass(frozen=True, eq=False, kw_only=True)
class Absorber:
    """A filter for active absorption, with its performance and its margins of stability.

    At sample n, the paddle's command (m) is the sum over gauges and m of `taps[gauge, m]` × elevation[n - m].

    Attributes
    ----------
    taps : ndarray, shape (gauges, taps)
        The coefficients of each gauge's filter, starting at no lag.
    gauges, delay, servo, rate, band
        What the filter was designed for, as given to `design_absorber`.
    depth, hinge : float
        The water depth, and the height of a flap's hinge (m). A piston has no hinge.
    frequency : ndarray
        The frequencies (Hz) across the band, at which the next four arrays are given.
    reflection : ndarray
        The paddle's reflection coefficient |R|, by theory.
    simulated : ndarray or None
        |R| as probes measure it in a simulation of the closed flume. It is None if the filter is unstable.
    with_gain_error, with_delay_error : ndarray
        The worst |R| if one gauge's gain is 2 % off, and if the delay is 10 ms off.
    largest_reflection : float
        The largest |R| in the band.
    stable : bool
        Whether no wave can grow, even with a solid wall at the end of the flume.
    gain_margin, delay_margin : tuple of float or None
        The factors on all gauges, and the errors of the delay (s), between which it stays stable.
    offset_gain : float
        How far the paddle moves for a unit error in the zero of one gauge.
    pulse_seconds, pulse_left : float
        The length of the simulation (s), and the share of a pulse that is left at its end.
    warnings : tuple of Notice
        Read these before you use the filter.
    loop, pulse
        The loop's frequency response and the simulated pulse, for the figures.

    Examples
    --------
    With no feedback, the paddle is a wall and reflects everything.

    >>> from wavetank.analysis import design_absorber
    >>> from wavetank.tank import make_tank
    >>> tank = make_tank(depth=0.6, length=8.0, width=0.6, wavemaker={"kind": "piston"})
    >>> absorber = design_absorber(tank, [0.0], delay=0.02, servo=(5, 0.7), rate=20, taps=[[0.0]])
    >>> absorber.largest_reflection, absorber.offset_gain
    (1.0, 0.0)
    """

    gauges: tuple[float, ...]
    delay: float
    servo: tuple[float, float]
    rate: float
    band: tuple[float, float]
    depth: float
    hinge: float | None
    taps: Floats = field(repr=False, metadata=NOT_IN_JSON)
    frequency: Floats = field(repr=False)
    reflection: Floats = field(repr=False)
    simulated: Floats | None = field(repr=False)
    with_gain_error: Floats = field(repr=False)
    with_delay_error: Floats = field(repr=False)
    largest_reflection: float
    stable: bool
    gain_margin: tuple[float, float] | None
    delay_margin: tuple[float, float] | None
    offset_gain: float
    pulse_seconds: float
    pulse_left: float
    warnings: tuple[Notice, ...] = ()
    loop: FeedbackLoop = field(repr=False, metadata=NOT_IN_JSON)
    pulse: PulseDecay = field(repr=False, metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """Return the results as plain Python values.

        Returns
        -------
        dict
            What `wavetank absorb --json` prints. It leaves out the taps.
        """
        return to_jsonable(self)


def design_absorber(
    tank: Tank | PathLike,
    gauges: Sequence[float],
    *,
    delay: float,
    servo: Sequence[float],
    rate: float = 100.0,
    band: Sequence[float] | None = None,
    taps: ArrayLike | None = None,
) -> Absorber:
    """Design the filter for active absorption and check it, or only check a given filter.

    The design minimises the largest reflection in the band, and keeps the loop stable at all frequencies. It takes 5
    to 30 s. The theory is linear, for a level bed, long crests and no current. It has not been tried on a real paddle.

    Parameters
    ----------
    tank : Tank or path
        The tank, or its tank file. It must give the depth, length, width and [wavemaker].
    gauges : sequence of float
        The distance of each gauge from the paddle (m). Give one to four, in the first half of the flume.
    delay : float
        The delay from the water to the command (s), apart from the servo and the controller's hold.
    servo : sequence of float
        The natural frequency (Hz) and the damping ratio of the drive, as a second-order system.
    rate : float
        The controller's sampling rate (Hz).
    band : sequence of float, optional
        The lowest and the highest frequency to absorb (Hz). The default is 0.3 to 1.3 Hz in 0.6 m of water, and is
        scaled to other depths by Froude's law.
    taps : array_like, shape (gauges, taps), optional
        An existing filter. It is checked, and nothing is designed.

    Returns
    -------
    Absorber
        The filter, what it reflects, and whether it is stable.

    Examples
    --------
    A filter that moves the paddle by a fixed multiple of the elevation at the paddle acts as a spring. Its
    `offset_gain` is that multiple.

    >>> from wavetank.analysis import design_absorber
    >>> from wavetank.tank import make_tank
    >>> tank = make_tank(depth=0.6, length=8.0, width=0.6, wavemaker={"kind": "piston"})
    >>> absorber = design_absorber(tank, [0.0], delay=0.02, servo=(5, 0.7), rate=20, taps=[[-0.1]])
    >>> absorber.band, absorber.offset_gain
    ((0.3, 1.3), 0.1)
    """
    rig = _make_rig(require_depth(tank), gauges, delay, servo, rate)
    band = _choose_band(band, rig)
    taps = design_taps(rig, band) if taps is None else np.atleast_2d(require_finite("taps", taps))
    if taps.ndim != 2 or len(taps) != len(rig.gauges) or not taps.size:
        raise InputError(
            f"The taps need a row for each of the {len(rig.gauges)} gauges. Transpose them if they are in columns."
        )
    absorber = _evaluate_filter(rig, band, taps)
    return replace(absorber, warnings=tuple(_absorber_notices(absorber)))


def _make_rig(tank: Tank, gauges: Sequence[float], delay: float, servo: Sequence[float], rate: float) -> AbsorberRig:
    """Return the flume, its gauges and its controller as theory needs them. Raise InputError if they do not suit."""
    wavemaker = wavemaker_of(tank)
    positions = tuple(np.ravel(require_positive("a gauge's x", gauges, or_zero=True)).tolist())
    require_piston_or_flap(tank, "active absorption", "Use a beach to absorb the waves.")
    if wavemaker.ring or tank.current:
        raise InputError(
            f"{tank.source}: absorption is designed for a straight paddle with no current. Remove `ring` or `current`."
        )
    if not (tank.length and tank.width):
        raise InputError(
            f"{tank.source}: stability depends on the flume's damping. Give `length` and `width` under [tank]."
        )
    are_distinct = len(set(positions)) == len(positions)
    if not (are_distinct and 1 <= len(positions) <= MAX_GAUGES) or max(positions) > tank.length / 2:
        raise InputError(f"Give from 1 to {MAX_GAUGES} different gauges, within {tank.length / 2:g} m of the paddle.")
    if any(tank.depth_at(x) != tank.depth for x in positions):
        raise InputError(
            f"{tank.source}: the bed is not level at the gauges. Put them where the depth is the paddle's."
        )
    if require_positive("delay", delay, or_zero=True) > MAX_DELAY_SECONDS:
        raise InputError(f"A delay of {delay:g} s is too long for any absorber. Give it in seconds: 50 ms is 0.05.")
    servo_values = require_positive("servo", servo)
    if servo_values.shape != (2,):
        raise InputError("Give the servo as two numbers: its natural frequency in Hz, and its damping ratio.")
    natural_frequency, damping_ratio = servo_values.tolist()
    return AbsorberRig(
        depth=tank.depth,
        length=tank.length,
        width=tank.width,
        hinge=wavemaker.hinge,
        gauges=positions,
        delay=float(delay),
        servo=(natural_frequency, damping_ratio),
        rate=float(require_positive("rate", rate)),
        gravity=tank.gravity,
    )


def _choose_band(band: Sequence[float] | None, rig: AbsorberRig) -> tuple[float, float]:
    """Return the given band (Hz) or the default one. Raise InputError if it is wrong, or does not suit the rate."""
    if band is None:
        ends = np.round(np.array(REFERENCE_BAND) * np.sqrt(REFERENCE_DEPTH / rig.depth), 2)
    else:
        ends = require_positive("band", band)
    if ends.shape != (2,) or not 1 / MAX_PERIOD_SECONDS <= ends[0] < ends[1] <= MAX_BAND_RATIO * ends[0]:
        raise InputError(
            f"Give the band as two frequencies in Hz, from {1 / MAX_PERIOD_SECONDS:.2g} up, with the lower first, "
            f"and the higher at most {MAX_BAND_RATIO} times that."
        )
    min_rate = MIN_SAMPLES_PER_PERIOD * ends[1]
    if not min_rate <= rig.rate <= MAX_RATE_HZ:
        raise InputError(f"The rate is {rig.rate:g} Hz. Give one from {min_rate:.3g} to {MAX_RATE_HZ} Hz.")
    return float(ends[0]), float(ends[1])


def _evaluate_filter(rig: AbsorberRig, band: tuple[float, float], taps: Floats) -> Absorber:
    """Return a filter's reflection and stability, both by frequency and from the simulation of a pulse."""
    low, high = band
    loop = feedback_loop(rig, taps)
    # The simulation covers as many round trips, and as many of the longest periods, as in the reference flume.
    round_trip_ratio = rig.length / REFERENCE_LENGTH * np.sqrt(REFERENCE_DEPTH / rig.depth)
    pulse_seconds = round(REFERENCE_PULSE_SECONDS * max(round_trip_ratio, REFERENCE_BAND[0] / low))
    pulse = simulate_pulse(rig, taps, high, pulse_seconds)
    margins = loop.margins(rig.delay)
    stable = bool(margins and pulse.size[-1] < 1)
    gain_margin, delay_margin = margins if margins and stable else (None, None)

    frequency = np.linspace(low, high, _REPORTED_FREQUENCIES)

    def worst_of(reflections: list[Floats]) -> Floats:
        return np.interp(frequency, loop.frequency, np.max(reflections, axis=0))

    fine_reflection = loop.reflection()
    reflection = worst_of([fine_reflection])
    in_band = (loop.frequency >= low) & (loop.frequency <= high)
    # Each row has an error in one gauge.
    gain_errors = GAIN_ERROR * np.eye(len(taps))
    return Absorber(
        gauges=rig.gauges,
        delay=rig.delay,
        servo=rig.servo,
        rate=rig.rate,
        band=band,
        depth=rig.depth,
        hinge=rig.hinge,
        taps=taps,
        frequency=frequency,
        reflection=reflection,
        simulated=simulated_reflection(pulse, rig, frequency) if stable else None,
        with_gain_error=worst_of([loop.reflection(1 + error) for error in (*gain_errors, *-gain_errors)]),
        with_delay_error=worst_of([loop.reflection(late=error) for error in (-DELAY_ERROR, DELAY_ERROR)]),
        largest_reflection=float(np.max(fine_reflection[in_band], initial=reflection.max())),
        stable=stable,
        gain_margin=gain_margin,
        delay_margin=delay_margin,
        offset_gain=float(np.abs(taps.sum(axis=1)).max()),
        pulse_seconds=float(pulse.time[-1]),
        pulse_left=float(pulse.size[-1]),
        loop=loop,
        pulse=pulse,
    )


def _absorber_notices(absorber: Absorber) -> list[Notice]:
    """Return warnings about a filter that is unstable, nearly unstable, or absorbs poorly."""
    if not absorber.stable:
        message = (
            "At this delay, servo and rate, the filter can make the flume ring and the paddle run away. Do not use it."
        )
        return [Notice("unstable", message)]
    notices = []
    if absorber.pulse_left > MAX_PULSE_LEFT:
        message = (
            f"After {absorber.pulse_seconds:.0f} s, {absorber.pulse_left:.0%} of a pulse is left in the closed flume. "
            "Widen the band, shorten the delay, or move the gauges further out."
        )
        notices.append(Notice("slow_decay", message))
    if absorber.largest_reflection > MAX_GOOD_REFLECTION:
        message = (
            f"In the band, the paddle still reflects up to {absorber.largest_reflection:.2f}. Shorten the delay, "
            "narrow the band, or use two gauges three depths out or more."
        )
        notices.append(Notice("poor_absorption", message))
    if absorber.delay_margin and absorber.delay_margin[1] < DELAY_ERROR - 1e-9:
        message = (
            f"It may go unstable with {1000 * absorber.delay_margin[1]:.0f} ms more delay. "
            "Measure the delay well, and make sure that it does not vary."
        )
        notices.append(Notice("small_margin", message))
    return notices
