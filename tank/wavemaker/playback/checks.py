"""What must hold before a paddle moves."""

from dataclasses import replace

import numpy as np

from ....plumbing import Floats, InputError, Notice
from ....theory import breaking_height, group_velocity
from ...setup.model import Tank
from ..corrections import SAME_DEPTH
from ..limits import check_motion
from ..signal import MIN_SAMPLES_PER_PERIOD, Recipe, Signal, frequency_range, linear_waves, resampled, wavemaker_of

NO_EMERGENCY_STOP = "Software is not an emergency stop: keep the wavemaker's emergency stop button within reach."
# A signal is at rest within this share of the wavemaker's stroke.
AT_REST = 1e-3
# A card measures its own output to within this share of its range.
OUTPUT_ERROR = 2e-3
# A card holds each sample until the next, so a signal goes out at this rate (Hz) at least.
SMOOTH_RATE = 100.0
# A run goes on after its signal until the last waves have passed the probes, but for no longer than this (s).
LONGEST_TAIL = 120.0


def make_playable(signal: Signal, tank: Tank) -> Signal:
    """With a row for each segment, and exactly zero at each end. Raises InputError if it may not be played."""
    wavemaker, rows = wavemaker_of(tank), np.asarray(signal.displacement, dtype=float)
    if not (wavemaker.stroke and wavemaker.speed):
        raise InputError(
            f"{tank.source}: nothing is played until [wavemaker] gives `stroke` (the maximum travel from end to end, "
            "in metres) and `speed` (the maximum speed, in m/s). Add both."
        )
    if rows.ndim != 2 or len(rows) not in (1, wavemaker.segments):
        raise InputError(
            f"{signal.source} has {len(rows)} columns of motion, "
            f"but the wavemaker has segments = {wavemaker.segments}. Give one column, or one for each segment."
        )
    if not (np.isfinite(rows).all() and rows.any() and 0 < signal.rate < np.inf):
        raise InputError(f"{signal.source} has no motion, or has values that are not numbers. Generate it again.")
    if (off := np.abs(rows[:, [0, -1]]).max()) > AT_REST * wavemaker.stroke:
        raise InputError(f"{signal.source} starts or ends {off:.3g} m from rest. Ramp it up from zero, and down again.")
    rows = np.pad(rows[:, 1:-1], ((0, 0), (1, 1))).repeat(wavemaker.segments // len(rows), 0)
    check_motion(signal := _smooth(replace(signal, displacement=rows), tank), tank)
    return replace(signal, warnings=tuple(dict.fromkeys((*signal.warnings, *_doubts(signal, tank)))))


def _smooth(signal: Signal, tank: Tank) -> Signal:
    if signal.rate >= SMOOTH_RATE:
        return signal
    if not signal.about and signal.rate < (needed := MIN_SAMPLES_PER_PERIOD * frequency_range(signal, tank)[1]):
        raise InputError(
            f"{signal.source} is sampled at {signal.rate:g} Hz, which is too low to define the paddle motion between "
            f"samples. Use a rate of {np.ceil(needed):g} Hz or more."
        )
    return resampled(signal, signal.rate * float(np.ceil(SMOOTH_RATE / signal.rate)))


def _doubts(signal: Signal, tank: Tank) -> list[Notice]:
    """Ours says what it was made for, and was held against breaking then."""
    wavemaker, about = wavemaker_of(tank), Recipe.of(signal.about)
    if not about.waves:
        row = signal.displacement[np.argmax(np.abs(signal.displacement).max(axis=1))]
        height, period = np.ptp(linear_waves(row, signal.rate, tank)), 1 / frequency_range(signal, tank)[1]
        breaks = breaking_height(period, tank.depth, gravity=tank.gravity)
        message = f"Theory predicts waves {height:.2g} m high from {signal.source}, and they break at {breaks:.2g} m."
        return [Notice("breaking", message)] if height > breaks else []
    same = (about.kind, about.hinge) == (wavemaker.kind, wavemaker.hinge)
    if same and abs(about.depth / tank.depth - 1) <= SAME_DEPTH:
        return []
    hinge = "" if about.hinge is None else f", hinged at {about.hinge:g} m,"
    message = f"{signal.source} was made for a {about.kind}{hinge} in {about.depth:g} m of water, and will give "
    return [Notice("signal_differs", message + "different waves here. Generate it again.")]


def run_length(signal: Signal, tank: Tank, duration: float | None) -> float:
    """The duration, which must outlast the signal; by default, until its waves have passed the last probe."""
    if duration is None:
        slow = group_velocity(1 / frequency_range(signal, tank)[2], tank.depth, gravity=tank.gravity)
        reach = max((probe.x for probe in tank.probes), default=0.0)
        return float(np.ceil(signal.duration + min(1 + max(reach, 0) / slow, LONGEST_TAIL)))
    if duration < signal.duration:
        raise InputError(
            f"{signal.source} lasts {signal.duration:.1f} s, but the run lasts only {duration:g} s. "
            "Give a longer duration, or leave the duration out."
        )
    return duration


def is_at_rest(held: Floats, tank: Tank) -> bool:
    """Whether outputs that were measured to hold these positions (m) are at zero, as nearly as a card can tell."""
    wavemaker = wavemaker_of(tank)
    blur = OUTPUT_ERROR * wavemaker.volts * abs(wavemaker.gain or 0)
    return bool(np.abs(held).max() <= max(AT_REST * (wavemaker.stroke or 0), blur))


def paddle_label(tank: Tank) -> str:
    """How a question names it."""
    return "The SIMULATED paddle" if tank.device.driver == "simulated" else "THE PADDLE"


def playback_question(signal: Signal, tank: Tank) -> str:
    """What the operator is to agree to."""
    wavemaker = wavemaker_of(tank)
    trigger = (tank.device.model_extra or {}).get(tank.device.driver, {}).get("trigger")
    when = f"WHENEVER THE TRIGGER COMES at {trigger}, " if trigger else ""
    return (
        f"{paddle_label(tank)} WILL MOVE {when}for {signal.duration:.0f} s, "
        f"playing {signal.source}: a stroke of {signal.stroke:.3g} m (limit {wavemaker.stroke:g} m), "
        f"at up to {signal.speed:.3g} m/s (limit {wavemaker.speed:g} m/s). "
        f"Is everyone clear of the paddle, and is it at rest in its middle position? {NO_EMERGENCY_STOP}"
    )
