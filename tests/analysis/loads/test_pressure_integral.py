"""The integral of a wall's pressures, against profiles that are integrated on a fine grid."""

import numpy as np
import pytest
from pytest import approx

from wavetank.analysis.loads.pressure_integral import InstrumentedWall

WEIGHT = 9810.0


def standing_wave(z, depth, k, level, lightness=1.0):
    """The dynamic pressure under a surface at `level`, whose water accelerates as linear theory says."""
    surface = depth + level
    by_acceleration = lightness * level * (np.cosh(k * z) - np.cosh(k * surface)) / np.cosh(k * surface)
    return WEIGHT * (np.where(z < surface, surface - z + by_acceleration, 0) - np.maximum(depth - z, 0))


def true_loads(pressure_at, top):
    z = np.linspace(0, top, 4001)
    return np.trapezoid(pressure_at(z), z), np.trapezoid(pressure_at(z) * z, z)


def wall_of(heights, depth, top):
    return InstrumentedWall(np.array(heights, dtype=float), 0.0, top, depth, WEIGHT)


@pytest.mark.parametrize("heights", [[0.1, 0.3], [0.05, 0.33, 0.46, 0.6], [0.0, 0.4, 0.7], [0.3, 0.5]])
@pytest.mark.parametrize("level", [0.0, 0.03, 0.17, -0.06])
def test_a_change_of_the_water_level_is_exact(heights, level):
    def pressure_at(z):
        return standing_wave(z, 0.4, 1.0, level, lightness=0)

    loads = wall_of(heights, 0.4, 0.7).loads(pressure_at(np.array(heights))[:, None])
    depth = 0.4 + level
    assert loads.force[0] == approx(WEIGHT * (depth**2 - 0.4**2) / 2, abs=1e-9)
    assert loads.moment[0] == approx(WEIGHT * (depth**3 - 0.4**3) / 6, abs=1e-9)


def test_godas_profile_gives_godas_loads():
    heights = np.array([0.0, 0.2, 0.4, 0.45, 0.5])
    pressures = np.interp(heights, [0, 0.4, 0.625], [821.6, 1165.9, 0])
    loads = wall_of(heights, 0.4, 0.55).loads(pressures[:, None])
    assert (loads.force[0], loads.moment[0]) == approx((514.1, 138.02), rel=2e-4)


def test_the_profile_that_is_drawn_is_the_one_that_is_integrated():
    rng = np.random.default_rng(0)
    wall = wall_of([0.06, 0.2, 0.37, 0.5, 0.62], 0.4, 0.8)
    for level in (-0.12, 0.02, 0.15, 0.3):
        dynamic = (standing_wave(wall.heights, 0.4, 2.0, level) + rng.normal(0, 60, 5))[:, None]
        loads = wall.loads(dynamic)
        drawn = true_loads(lambda z, dynamic=dynamic: wall.profile(dynamic, z), 0.8)
        assert drawn == approx((loads.force[0], loads.moment[0]), abs=0.1)


def random_case(seed, with_impact):
    rng = np.random.default_rng([7, seed])
    depth = rng.uniform(0.2, 0.8)
    k = rng.uniform(0.4, 2.5) / depth
    level = rng.uniform(0.3, 1) * min(0.5 * depth, 0.45 / k)
    top = depth + rng.uniform(0.8, 3) * level
    count = rng.integers(3, 10)
    heights = np.linspace(rng.uniform(0.02, 0.35) * depth, rng.uniform(0.8 * depth, top), count)
    heights[1:-1] += rng.uniform(-0.3, 0.3, count - 2) * (heights[1] - heights[0])
    impact = with_impact * WEIGHT * level * rng.uniform(1, 10)
    centre, width = rng.uniform(heights[1], heights[-2]), rng.uniform(0.5, 2) * np.diff(heights).max()

    def pressure_at(z):
        return standing_wave(z, depth, k, level) + impact * np.exp(-(((z - centre) / width) ** 2))

    wall = wall_of(heights, depth, top)
    dynamic = pressure_at(heights)[:, None]
    return np.ravel(wall.loads(dynamic)), 1.96 * np.ravel(wall.errors(dynamic)), true_loads(pressure_at, top)


@pytest.mark.parametrize(("with_impact", "usual_error", "usual_u95"), [(False, 0.02, 0.08), (True, 0.04, 0.2)])
def test_the_uncertainty_holds_the_true_loads(with_impact, usual_error, usual_u95):
    loads, u95, truth = np.moveaxis([random_case(seed, with_impact) for seed in range(300)], 1, 0)
    errors = np.abs(loads - truth)
    assert np.all(np.mean(errors <= u95, axis=0) >= 0.93)
    assert np.all(np.median(errors / truth, axis=0) < usual_error)
    assert np.all(np.median(u95 / truth, axis=0) < usual_u95)
