"""The calm before the waves."""

import numpy as np

from .traces import Trace

# Water is calm while it moves by less than this share of the waves to come, or than twice its own noise.
CALM = 0.03
# A record whose quietest period is above this share of its loudest has no calm to measure the noise on.
QUIET = 0.2


def count_calm_samples(trace: Trace, period: float) -> int:
    """How many samples at the start are still water; zero unless they last a period."""
    size, motion = trace.samples_in(period), trace.motion(period)
    if motion.size < 3:
        return 0
    limit = min(max(CALM * motion.max(), 2 * motion[:3].min()), QUIET * motion.max())
    # The last quiet period is given up, as the front's long forerunners are already in it.
    return max(int(np.argmax(motion > limit)) - 1, 0) * size
