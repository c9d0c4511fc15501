import numpy as np
from pytest import approx

from wavetank.analysis.signal.min_max import block_extremes, min_max_line


def test_a_gap_empties_its_block_only_if_gaps_are_kept():
    values = np.array([1, 5, 3, 2, np.nan, 4, -1])
    lows, highs = block_extremes(values, values, 3, keep_gaps=False)
    assert (list(lows), list(highs)) == ([1, 2, -1], [5, 4, -1])
    lows, _ = block_extremes(values, values, 3, keep_gaps=True)
    assert lows == approx([1, np.nan, -1], nan_ok=True)


def test_a_long_line_keeps_its_peaks_in_their_places():
    time = np.arange(100_000) / 100
    values = np.zeros(time.size)
    values[[12_345, 67_890]] = 7, -3
    times, drawn = min_max_line(time, values, max_points=1000)
    assert (drawn.size, drawn.max(), drawn.min()) == (1000, 7, -3)
    assert (times[drawn.argmax()], times[drawn.argmin()]) == approx((123.45, 678.9), abs=2)
