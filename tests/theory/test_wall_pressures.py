"""Goda's pressures. The references are by quadrature, and from the `breakwater` package (Winkel, 2020)."""

import numpy as np
import pytest
from pytest import approx

from wavetank.theory import InputError, goda
from wavetank.theory.obstacles.wall_pressures import highest_wave_in_surf

PLAIN_WALLS = np.array(
    [  # H, T, h, freeboard, p1, p3, force, moment
        [0.15, 1.6, 0.4, 0.15, 1165.9, 821.6, 514.1, 138.02],
        [0.20, 1.2, 0.6, 0.40, 1218.0, 401.0, 668.4, 298.11],
        [0.12, 2.4, 0.3, 0.10, 1146.0, 1028.1, 408.9, 78.24],
    ]
)


def test_a_plain_wall_with_arrays():
    wall = goda(*PLAIN_WALLS.T[:4])
    assert np.array([wall.p1, wall.p3, wall.force, wall.moment]) == approx(PLAIN_WALLS.T[4:], rel=1.3e-4)


def test_numbers_give_numbers_and_the_loads_grow_with_the_density():
    wall = goda(0.15, 1.6, 0.4, 0.15, density=1025)
    assert all(isinstance(value, float) for value in wall)
    assert wall.force == approx(1.025 * 514.1, rel=1e-4)


def test_every_value_has_the_shape_of_the_arguments():
    assert {np.shape(value) for value in goda(0.15, 1.6, 0.4, [0.0, 0.1, 0.5])} == {(3,)}


def test_deep_water_does_not_overflow():
    wall = goda(0.1, 0.5, 1000, 1)
    assert (wall.p1, wall.p3) == approx((0.6 * 9810 * 0.1, 0))


@pytest.mark.parametrize(
    ("waves", "options", "expected"),
    [
        ((0.2, 1.8, 0.5, 0.2), {"angle": 30}, (1455.19, 1030.36, 415.41, 808.45, 272.97)),
        ((0.2, 1.8, 0.3, 0.4), {"seaward_depth": 0.32778}, (1775.67, 1456.05, 0.0, 751.11, 181.65)),
        (
            (0.2, 1.8, 0.5, 0.15),
            {"berm_depth": 0.4, "base_depth": 0.45, "berm_width": 0.1},
            (1592.37, 1173.98, 796.18, 801.57, 239.66),
        ),
        (
            (0.2, 1.8, 0.5, 0.15),
            {"angle": 20, "seaward_depth": 0.51111, "berm_depth": 0.15, "base_depth": 0.2, "berm_width": 0.5},
            (3140.13, 2773.44, 1521.25, 940.96, 153.46),
        ),
        (
            (0.25, 1.5, 0.5, 0.15),
            {"berm_depth": 0.25, "base_depth": 0.3, "berm_width": 0.3},
            (3230.8, 2443.45, 1938.48, 1238.83, 276.54),
        ),
    ],
)
def test_oblique_waves_a_sloping_bed_and_a_mound(waves, options, expected):
    wall = goda(*waves, **options)
    assert (wall.p1, wall.p3, wall.p4, wall.force, wall.moment) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((0.12, 1.8, 0.15, 0.159957, 1 / 50), 0.136095),
        ((0.12, 1.5, 0.2, 0.228818, 1 / 20), 0.198),
        ((0.1, 1, 0.4, 0.4, 0), np.inf),
    ],
)
def test_breaking_limits_the_design_wave(arguments, expected):
    assert highest_wave_in_surf(*arguments) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"height": -1}, "wave height"),
        ({"period": 0}, "period"),
        ({"freeboard": -0.1}, "freeboard"),
        ({"depth": np.nan}, "depth"),
        ({"angle": 120}, "90 degrees"),
        ({"berm_depth": 0.5}, "berm_depth ≤"),
    ],
)
def test_an_impossible_wall_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        goda(**{"height": 0.15, "period": 1.6, "depth": 0.4, "freeboard": 0.15} | change)
