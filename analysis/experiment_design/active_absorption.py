"""An active absorber for a flume: its filter, what it reflects, its margins, and its proof in time."""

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
from ...tank.wavemaker.signal import MIN_SAMPLES_PER_PERIOD, wavemaker_of
from ...theory.paddles.absorption.closed_flume import PulseDecay, simulate_pulse, simulated_reflection
from ...theory.paddles.absorption.design import DELAY_ERROR, design_taps
from ...theory.paddles.absorption.loop import AbsorberRig, FeedbackLoop, feedback_loop

# Unless told otherwise the band is this (Hz) in this depth (m), and is scaled to other depths by Froude's law.
BAND, BAND_DEPTH = (0.3, 1.3), 0.6
# A pulse is followed for this long (s) in a flume of this length (m) and that depth, and must fall to this share.
PROOF_SECONDS, PROOF_LENGTH, DIES_TO = 600.0, 20.0, 0.1
# One gauge's gain may well be off by this share.
GAIN_ERROR = 0.02
# An absorber that reflects more than this is no better than a fair beach.
POOR = 0.15
MOST_GAUGES, WIDEST_BAND, MOST_RATE, MOST_DELAY, LONGEST_PERIOD = 4, 12, 1000, 5, 30
_POINTS = 41


@dataclass(frozen=True, eq=False, kw_only=True)
class Absorber:
    """The paddle's command (m) is the sum over gauges and m of `taps[gauge, m]` × elevation[n - m], at `rate` (Hz).

    `reflection` is |R| at each `frequency` (Hz) of the `band`; `simulated` is the same as measured in time. The
    `with_..._error` are the worst for one gauge 2 % off, and for a delay 10 ms off. It is `stable` with any model
    between the factors `gain_margin`, or between the errors `delay_margin` (s). `offset_gain` is the paddle's shift
    for a unit error in the zero of one gauge. `pulse_left` is what remains of a pulse after `pulse_seconds`.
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
        """As `wavetank absorb --json` prints it."""
        return to_jsonable(self)


def _rig(tank: Tank, gauges: Sequence[float], delay: float, servo: Sequence[float], rate: float) -> AbsorberRig:
    wavemaker, x = wavemaker_of(tank), tuple(np.ravel(require_positive("a gauge's x", gauges, or_zero=True)).tolist())
    if wavemaker.ring or tank.current:
        raise InputError(
            f"{tank.source}: absorption is designed for a straight paddle with no current. Remove `ring` or `current`."
        )
    if not (tank.length and tank.width):
        raise InputError(
            f"{tank.source}: stability depends on the flume's damping. Give `length` and `width` under [tank]."
        )
    if not 0 < len(set(x)) == len(x) <= MOST_GAUGES or max(x) > tank.length / 2:
        raise InputError(f"Give from 1 to {MOST_GAUGES} different gauges, within {tank.length / 2:g} m of the paddle.")
    if any(tank.depth_at(at) != tank.depth for at in x):
        raise InputError(
            f"{tank.source}: the bed is not level at the gauges. Put them where the depth is the paddle's."
        )
    if require_positive("delay", delay, or_zero=True) > MOST_DELAY:
        raise InputError(f"A delay of {delay:g} s is too long for any absorber. Give it in seconds: 50 ms is 0.05.")
    if np.shape(servo := require_positive("servo", servo).tolist()) != (2,):
        raise InputError("Give the servo as two numbers: its natural frequency in Hz, and its damping ratio.")
    sizes = tank.depth, tank.length, tank.width, wavemaker.hinge
    return AbsorberRig(
        *sizes, x, float(delay), (servo[0], servo[1]), float(require_positive("rate", rate)), tank.gravity
    )


def _band(band: Sequence[float] | None, rig: AbsorberRig) -> tuple[float, float]:
    ends = (
        np.round(np.array(BAND) * np.sqrt(BAND_DEPTH / rig.depth), 2)
        if band is None
        else require_positive("band", band)
    )
    if ends.shape != (2,) or not 1 / LONGEST_PERIOD <= ends[0] < ends[1] <= WIDEST_BAND * ends[0]:
        raise InputError(
            f"Give the band as two frequencies in Hz, from {1 / LONGEST_PERIOD:.2g} up, with the lower first, "
            f"and the higher at most {WIDEST_BAND} times that."
        )
    if not MIN_SAMPLES_PER_PERIOD * ends[1] <= rig.rate <= MOST_RATE:
        raise InputError(
            f"The rate is {rig.rate:g} Hz. Give one from {MIN_SAMPLES_PER_PERIOD * ends[1]:.3g} to {MOST_RATE} Hz."
        )
    return float(ends[0]), float(ends[1])


def _notices(found: Absorber) -> list[Notice]:
    notices = []
    if not found.stable:
        message = (
            "At this delay, servo and rate, the filter can make the flume ring and the paddle run away. Do not use it."
        )
        return [Notice("unstable", message)]
    if found.pulse_left > DIES_TO:
        message = f"After {found.pulse_seconds:.0f} s, {found.pulse_left:.0%} of a pulse is left in the closed flume. "
        notices.append(
            Notice("slow_decay", message + "Widen the band, shorten the delay, or move the gauges further out.")
        )
    if found.largest_reflection > POOR:
        message = f"In the band, the paddle still reflects up to {found.largest_reflection:.2f}. Shorten the delay, "
        notices.append(
            Notice("poor_absorption", message + "narrow the band, or use two gauges three depths out or more.")
        )
    if found.delay_margin and found.delay_margin[1] < DELAY_ERROR - 1e-9:
        message = f"It may go unstable with {1000 * found.delay_margin[1]:.0f} ms more delay. "
        notices.append(Notice("small_margin", message + "Measure the delay well, and make sure that it does not vary."))
    return notices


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
    """Design and prove the filter for `gauges` at these x (m); or, given its `taps` (gauge, tap), only prove it.

    `servo` is the drive's natural frequency (Hz) and damping ratio, and `delay` (s) comes on top of that and of the
    controller's hold. `band` is the two frequencies (Hz) between which it is to absorb.
    """
    rig = _rig(require_depth(tank), gauges, delay, servo, rate)
    band = _band(band, rig)
    taps = design_taps(rig, band) if taps is None else np.atleast_2d(require_finite("taps", taps))
    if taps.ndim != 2 or len(taps) != len(rig.gauges) or not taps.size:
        raise InputError(
            f"The taps need a row for each of the {len(rig.gauges)} gauges. Transpose them if they are in columns."
        )
    loop, frequency = feedback_loop(rig, taps), np.linspace(*band, _POINTS)
    seconds = round(PROOF_SECONDS * max(rig.length / PROOF_LENGTH * np.sqrt(BAND_DEPTH / rig.depth), BAND[0] / band[0]))
    pulse, margins = simulate_pulse(rig, taps, band[1], seconds), loop.margins(rig.delay)
    stable = bool(margins and pulse.size[-1] < 1)

    def worst(*each: Floats) -> Floats:
        return np.interp(frequency, loop.frequency, np.max(each, axis=0))

    inside, one_off = (loop.frequency >= band[0]) & (loop.frequency <= band[1]), GAIN_ERROR * np.eye(len(taps))
    found = Absorber(
        **{key: getattr(rig, key) for key in ("gauges", "delay", "servo", "rate", "depth", "hinge")},
        band=band,
        taps=taps,
        frequency=frequency,
        reflection=worst(loop.reflection()),
        simulated=simulated_reflection(pulse, rig, frequency) if stable else None,
        with_gain_error=worst(*(loop.reflection(1 + error) for error in (*one_off, *-one_off))),
        with_delay_error=worst(*(loop.reflection(late=side * DELAY_ERROR) for side in (-1, 1))),
        largest_reflection=float(np.max(loop.reflection()[inside], initial=worst(loop.reflection()).max())),
        stable=stable,
        gain_margin=margins[0] if margins and stable else None,
        delay_margin=margins[1] if margins and stable else None,
        offset_gain=float(np.abs(taps.sum(axis=1)).max()),
        pulse_seconds=float(pulse.time[-1]),
        pulse_left=float(pulse.size[-1]),
        loop=loop,
        pulse=pulse,
    )
    return replace(found, warnings=tuple(_notices(found)))
