"""The checks that must pass before a paddle moves, and the question that the operator must answer."""

from dataclasses import replace

import numpy as np

from ....plumbing import Floats, InputError, Notice
from ....theory import breaking_height, group_velocity
from ...setup.model import Tank
from ..corrections import DEPTH_TOLERANCE
from ..limits import check_motion
from ..signal import (
    MIN_SAMPLES_PER_PERIOD,
    Recipe,
    Signal,
    frequency_range,
    largest_segment_motion,
    linear_waves,
    resample_signal,
    wavemaker_of,
)

NO_EMERGENCY_STOP = "Software is not an emergency stop: keep the wavemaker's emergency stop button within reach."
# A paddle is at rest if it is within this share of the wavemaker's stroke from zero.
REST_TOLERANCE = 1e-3
# A card measures its own output to within this share of its range.
READBACK_TOLERANCE = 2e-3
# A card holds each sample until the next one, so a signal is sent at this rate (Hz) or more.
MIN_OUTPUT_RATE = 100.0
# After its signal, a run goes on until the last waves have passed the probes, but for at most this long (s).
MAX_TAIL_SECONDS = 120.0


def make_playable(signal: Signal, tank: Tank) -> Signal:
    """Return the signal as it will be sent, or raise InputError if it may not be played in this tank.

    The result has a row for each segment, is exactly zero at each end, and has at least MIN_OUTPUT_RATE.
    """
    wavemaker = wavemaker_of(tank)
    rows = np.asarray(signal.displacement, dtype=float)
    if not (wavemaker.stroke and wavemaker.speed):
        raise InputError(
            f"{tank.source}: nothing is played until [wavemaker] gives `stroke` (the maximum travel from end to end, "
            "in metres) and `speed` (the maximum speed, in m/s). Add both."
        )
    if Recipe.of(signal.about).matched_on_simulator and tank.device.driver != "simulated":
        raise InputError(
            f"{signal.source} was matched on the simulated flume, so its correction is wrong for a real wavemaker. "
            "Generate the signal again, and match it with a run in the real tank."
        )
    if rows.ndim != 2 or len(rows) not in (1, wavemaker.segments):
        raise InputError(
            f"{signal.source} has {len(rows)} columns of motion, "
            f"but the wavemaker has segments = {wavemaker.segments}. Give one column, or one for each segment."
        )
    if not (np.isfinite(rows).all() and rows.any() and 0 < signal.rate < np.inf):
        raise InputError(f"{signal.source} has no motion, or has values that are not numbers. Generate it again.")
    end_offset = np.abs(rows[:, [0, -1]]).max()
    if end_offset > REST_TOLERANCE * wavemaker.stroke:
        raise InputError(
            f"{signal.source} starts or ends {end_offset:.3g} m from rest. Ramp it up from zero, and down again."
        )
    with_zero_ends = np.pad(rows[:, 1:-1], ((0, 0), (1, 1)))
    for_each_segment = with_zero_ends.repeat(wavemaker.segments // len(rows), 0)
    signal = _at_output_rate(replace(signal, displacement=for_each_segment), tank)
    check_motion(signal, tank)
    # A generated signal was checked against breaking when it was made, and it says which tank it was made for.
    is_generated = bool(Recipe.of(signal.about).waves)
    notices = other_tank_notices(signal, tank) if is_generated else _breaking_notices(signal, tank)
    return replace(signal, warnings=tuple(dict.fromkeys((*signal.warnings, *notices))))


def _at_output_rate(signal: Signal, tank: Tank) -> Signal:
    """Return the signal at the lowest whole multiple of its rate that reaches MIN_OUTPUT_RATE."""
    if signal.rate >= MIN_OUTPUT_RATE:
        return signal
    if not signal.about:
        needed_rate = MIN_SAMPLES_PER_PERIOD * frequency_range(signal, tank).median
        if signal.rate < needed_rate:
            raise InputError(
                f"{signal.source} is sampled at {signal.rate:g} Hz, which is too low to define the paddle motion "
                f"between samples. Use a rate of {np.ceil(needed_rate):g} Hz or more."
            )
    return resample_signal(signal, signal.rate * float(np.ceil(MIN_OUTPUT_RATE / signal.rate)))


def _breaking_notices(signal: Signal, tank: Tank) -> list[Notice]:
    """Return a warning if linear theory predicts breaking waves from another program's signal."""
    height = np.ptp(linear_waves(largest_segment_motion(signal), signal.rate, tank))
    period = 1 / frequency_range(signal, tank).median
    breaking = breaking_height(period, tank.depth, gravity=tank.gravity)
    message = f"Theory predicts waves {height:.2g} m high from {signal.source}, and they break at {breaking:.2g} m."
    return [Notice("breaking", message)] if height > breaking else []


def other_tank_notices(signal: Signal, tank: Tank) -> list[Notice]:
    """Return a warning if a generated signal was made for another wavemaker or depth."""
    wavemaker = wavemaker_of(tank)
    recipe = Recipe.of(signal.about)
    same_wavemaker = (recipe.kind, recipe.hinge) == (wavemaker.kind, wavemaker.hinge)
    same_shape = tuple(recipe.shape or ()) == (wavemaker.shape or ())
    if same_wavemaker and same_shape and abs(recipe.depth / tank.depth - 1) <= DEPTH_TOLERANCE:
        return []
    hinge = "" if recipe.hinge is None else f", hinged at {recipe.hinge:g} m,"
    outline = " of another outline" if recipe.shape and recipe.kind == wavemaker.kind and not same_shape else ""
    message = (
        f"{signal.source} was made for a {recipe.kind}{hinge}{outline} in {recipe.depth:g} m of water, and will give "
        "different waves here. Generate it again."
    )
    return [Notice("signal_differs", message)]


def run_duration(signal: Signal, tank: Tank, duration: float | None) -> float:
    """Return how long (s) to record while a signal is played.

    A given `duration` must not be shorter than the signal. By default, the run lasts until the slowest waves have
    passed the last probe.
    """
    if duration is None:
        slowest = group_velocity(1 / frequency_range(signal, tank).high, tank.depth, gravity=tank.gravity)
        last_probe = max((probe.x for probe in tank.probes), default=0.0)
        tail = min(1 + max(last_probe, 0) / slowest, MAX_TAIL_SECONDS)
        return float(np.ceil(signal.duration + tail))
    if duration < signal.duration:
        raise InputError(
            f"{signal.source} lasts {signal.duration:.1f} s, but the run lasts only {duration:g} s. "
            "Give a longer duration, or leave the duration out."
        )
    return duration


def is_at_rest(position: Floats, tank: Tank) -> bool:
    """Return whether the measured position (m) of every segment is zero, as nearly as a card can measure it."""
    wavemaker = wavemaker_of(tank)
    readback_error = READBACK_TOLERANCE * wavemaker.volts * abs(wavemaker.gain or 0)
    tolerance = max(REST_TOLERANCE * (wavemaker.stroke or 0), readback_error)
    return bool(np.abs(position).max() <= tolerance)


def paddle_label(tank: Tank) -> str:
    """Return the words for the paddle in a question, which show whether it is real."""
    return "The SIMULATED paddle" if tank.device.driver == "simulated" else "THE PADDLE"


def playback_question(signal: Signal, tank: Tank) -> str:
    """Return the question that the operator must agree to before a signal is played."""
    wavemaker = wavemaker_of(tank)
    driver_table = (tank.device.model_extra or {}).get(tank.device.driver, {})
    trigger = driver_table.get("trigger")
    when = f"WHENEVER THE TRIGGER COMES at {trigger}, " if trigger else ""
    return (
        f"{paddle_label(tank)} WILL MOVE {when}for {signal.duration:.0f} s, "
        f"playing {signal.source}: a stroke of {signal.stroke:.3g} m (limit {wavemaker.stroke:g} m), "
        f"at up to {signal.speed:.3g} m/s (limit {wavemaker.speed:g} m/s). "
        f"Is everyone clear of the paddle, and is it at rest in its middle position? {NO_EMERGENCY_STOP}"
    )
