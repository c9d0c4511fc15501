"""A wavemaker on the stand-in for NI's library, and what its output did."""

import numpy as np

from wavetank.tank import make_tank

GAIN = 0.02
WAVEMAKER = {"kind": "piston", "stroke": 0.3, "speed": 0.5, "gain": GAIN, "channel": "Dev1/ao1"}


def on_card(**changes):
    wavemaker = {key: value for key, value in (WAVEMAKER | changes).items() if value is not None}
    return make_tank(
        depth=0.6, probes={"A": {"x": 5.0, "channel": "Dev1/ai0"}}, wavemaker=wavemaker, device={"driver": "nidaqmx"}
    )


def sent(card):
    """Return the first segment's displacement (m) at every sample that went out, over all tasks."""
    return GAIN * np.concatenate([task.written[0, : task.sent] for task in card.outputs])


def greatest(card, start=0.0):
    """Return the largest stroke, speed and acceleration that were asked of the paddle.

    It stands still between two tasks, for as long as the computer takes. Where the card itself has failed, the halt is
    not of our making and is left out.
    """
    largest = np.zeros(3)
    held = start
    for task in (task for task in card.outputs if task.sent):
        motion = GAIN * task.written[:, : task.sent]
        failed = (task.dry and task.sent >= card.runs_dry) or card.gone
        before = np.broadcast_to(held, (len(motion), 2))
        after = motion[:, -1:].repeat(0 if failed else 2, 1)
        path = np.hstack([before, motion, after])
        asked = [np.abs(np.diff(path, order)).max() * task.rate**order for order in range(3)]
        largest = np.maximum(largest, np.multiply(asked, (2, 1, 1)))
        held = motion[:, -1:]
    return largest
