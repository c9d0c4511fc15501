"""EurOtop's run-up. The references are from Deltares' coastal structures toolbox, version 1.1.0."""

import numpy as np
import pytest
from pytest import approx

from wavetank.theory.obstacles.runup import eurotop_runup


@pytest.mark.parametrize(
    ("hm0", "period", "slope", "roughness", "expected"),
    [
        (0.1, 1.3, 4, 1.0, 0.21189),
        (0.1, 1.3, 6, 1.0, 0.14126),
        (0.1, 1.8, 2, 1.0, 0.32046),
        (0.1, 1.3, 4, 0.55, 0.11654),
        (0.1, 1.6, 2, 0.55, 0.19717),
        (0.1, 2.4, 1.5, 0.4, 0.24875),
        (0.12, 1.5, 3, 0.9, 0.31139),
    ],
)
def test_the_mean_runup(hm0, period, slope, roughness, expected):
    iribarren = np.sqrt(9.81 * period**2 / (2 * np.pi * hm0)) / slope
    assert hm0 * eurotop_runup(iribarren, roughness, permeable=False).mean == approx(expected, rel=3e-4)


def test_a_permeable_core_limits_the_runup_on_rubble_alone():
    assert eurotop_runup(9.0, 0.4).mean == 2.0
    assert eurotop_runup(9.0, 1.0).mean == approx(3.5)


def test_the_runup_for_a_design():
    assert (eurotop_runup(1.0).design, eurotop_runup(4.0).design) == approx((1.75, 1.07 * 3.25))
