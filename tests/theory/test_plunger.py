"""Plungers and ducks, against Ursell's multipoles, Biésel's flap, and the water that a long wave takes."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import exp1

from wavetank.theory import InputError, height_over_stroke, wavenumber
from wavetank.theory.paddles.plunger import Plunger

G = 9.81
WEDGE = ((0, -0.3), (0.25, 0.1), (0, 0.1))


def ursells_cylinder(k):
    """Return c of a half-immersed cylinder of unit radius in deep water, by a source and multipoles (Ursell, 1949)."""
    angle = np.linspace(0.01, np.pi / 2, 200)[:, None]
    order = 2 * np.arange(1, 25)

    def potentials(r):
        zeta = k * r * (1j * np.sin(angle) - np.cos(angle))
        source = (np.exp(zeta) * (exp1(zeta) + 1j * np.pi)).real + 1j * np.pi * np.exp(zeta).real
        wave_free = np.cos(order * angle) / r**order + k / (order - 1) * np.cos((order - 1) * angle) / r ** (order - 1)
        return np.hstack([source, wave_free])

    radial_velocity = (potentials(1 + 1e-5) - potentials(1 - 1e-5)) / 2e-5
    strength = np.linalg.lstsq(radial_velocity, np.cos(angle[:, 0]))[0][0]
    return -np.pi * k * strength


def test_a_heaving_cylinder_makes_ursells_wave():
    angle = np.linspace(0, np.pi / 2, 70)
    quarter = (*zip(np.sin(angle).tolist(), (-np.cos(angle)).tolist(), strict=True), (0.0, 0.0))
    k = np.array([0.3, 0.8, 1.5, 2.4, 3.5, 4.7])
    assert Plunger(quarter, 30.0).transfer(np.sqrt(G * k)) == approx([ursells_cylinder(each) for each in k], rel=0.01)


def test_a_long_wave_takes_the_water_that_the_plunger_displaces():
    omega = np.array([0.02, 0.2])
    assert Plunger(WEDGE, 0.6).transfer(omega) == approx(0.1875 * wavenumber(omega, 0.6), rel=0.02)


def test_a_flat_duck_that_turns_at_the_bed_is_a_flap():
    plate = ((-0.1, -0.6), (0, -0.6), (0, 0.1), (-0.1, 0.1))
    period = np.array([0.7, 1.2, 3.0])
    flap = height_over_stroke(period, 0.6, hinge=0.0)
    assert Plunger(plate, 0.6, axis=(-1e-5, -0.6)).transfer(2 * np.pi / period) == approx(flap, rel=0.005)


@pytest.mark.parametrize(
    "outline",
    [
        WEDGE[::-1],
        WEDGE[1:] + WEDGE[:1],
        (*WEDGE, WEDGE[0]),
        ((0, -0.3), (0.1875, 0), (0, 0)),
        ((0, -0.3), (0.25, 0.1), (-0.25, 0.1)),
    ],
)
def test_an_outline_may_be_given_in_any_order_or_with_both_halves(outline):
    omega = np.array([3.0, 7.0])
    assert Plunger(outline, 0.6).transfer(omega) == approx(Plunger(WEDGE, 0.6).transfer(omega), rel=0.002)


@pytest.mark.parametrize(
    ("outline", "axis", "message"),
    [
        (((0.1, -0.3), (0.3, 0.1), (0.1, 0.1)), None, "reach the end wall"),
        (((0, 0.3), (0.25, 0.7), (0, 0.7)), None, "no area under water"),
        (((0, -0.4), (0.2, -0.2), (0, -0.1)), None, "pass through still water"),
        (((0, -0.6), (0.25, 0.1), (0, 0.1)), None, "stands on the bed"),
        (((0, -300), (250, 100), (0, 100)), None, "in metres"),
        (WEDGE, (0.4, -0.1), "axis"),
    ],
)
def test_an_impossible_body_is_refused(outline, axis, message):
    with pytest.raises(InputError, match=message):
        Plunger(outline, 0.6, axis).check()
