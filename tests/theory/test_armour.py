"""Van der Meer's formulas, against the values that Deltares' coastal structures toolbox is tested with."""

import pytest

from wavetank.theory.obstacles.armour import van_der_meer


def damage(slope=3.0, permeability=0.4, density=2650, waves=3000, period=6.0, height=2.0, **more):
    stone = (1000 / density) ** (1 / 3)  # Each rock weighs a tonne.
    rock = {"stone": stone, "slope": slope, "permeability": permeability, "buoyant_density": density / 1025 - 1}
    return van_der_meer(height, period, waves, **rock, **more)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({}, 0.918),
        ({"slope": 2}, 2.53),
        ({"permeability": 0.5}, 0.751),
        ({"density": 2850}, 0.580),
        ({"height": 2.5}, 2.12),
        ({"period": 12}, 2.51),
    ],
)
def test_published_values(case, expected):
    found = damage(**case)
    assert found.damage == pytest.approx(expected, abs=0.01)
    assert found.breaker == ("surging" if "period" in case else "plunging")


def test_lower_highest_waves_do_less_damage():
    assert damage(height_2pc=2.4).damage == pytest.approx(0.918 * (1.2 / 1.4) ** 5, abs=0.002)


def test_the_range():
    assert damage().outside == ()
    assert damage(slope=1.2, waves=9000).outside == (
        "cot α is 1.2, which is below 1.5",
        "the number of waves is 9000, which is above 7500",
    )
