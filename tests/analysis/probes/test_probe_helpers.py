"""The small operations that the checks on probes and the tracking of crests share."""

import numpy as np
import pytest
from pytest import approx

from wavetank.analysis.probes.crest_tracking import match_crests
from wavetank.analysis.probes.traces import quantile


@pytest.mark.parametrize("size", [1, 2, 7, 100])
@pytest.mark.parametrize("share", [0, 0.25, 0.5, 0.98, 1])
def test_the_quick_quantile_is_numpys(size, share):
    values = np.random.default_rng(size).normal(size=size)
    assert quantile(values, share) == approx(np.quantile(values, share))


def test_each_crest_is_matched_once_and_only_within_half_a_period():
    expected, observed = match_crests(np.array([0.9, 1.3, 2.1, 3.6]), np.array([1.0, 2.0, 3.0]), period=1.0)
    assert (expected.tolist(), observed.tolist()) == ([0, 2], [0, 1])
