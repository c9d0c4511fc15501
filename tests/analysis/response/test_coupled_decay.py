"""Free decays that show a second mode, built from damped sinusoids or by integrating the equation here."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from synthetic import codes

from wavetank.analysis import analyse
from wavetank.tank import Record, make_tank

RATE, PERIOD, ANGLE = 25, 2.0, 0.14
TIME = np.arange(40 * RATE) / RATE


def mode(period, zeta, phase=0.0):
    omega = 2 * np.pi / period
    return ANGLE * np.exp(-zeta * omega * TIME) * np.cos(omega * np.sqrt(1 - zeta**2) * TIME + phase)


def released(motion, noise=0.003):
    """The model is pulled aside and held, and then it makes this motion."""
    held = motion[0] * np.clip(np.arange(-2, 5, 1 / RATE) / 2, 0, 1)
    pitch = np.concatenate([held, motion])
    pitch += np.random.default_rng(0).normal(0, noise * ANGLE, pitch.size)
    tank = make_tank(depth=1, channel=[{"name": "pitch", "kind": "rotation"}])
    return analyse(Record.from_arrays({"pitch [rad]": pitch}, rate=RATE), tank, kind="decay")


@pytest.mark.parametrize(
    ("zeta", "period_ratio", "other_zeta", "size", "noise"),
    [
        (0.03, 15, 0.05, 0.4, 0.003),
        (0.03, 6, 0.02, 0.25, 0.015),
        (0.08, 2.5, 0.01, 0.2, 0.003),
        (0.015, 1.2, 0.03, 0.3, 0.003),
        (0.03, 0.89, 0.02, 0.3, 0.007),
        (0.04, 0.35, 0.01, 0.3, 0.003),
    ],
)
def test_a_second_mode_does_not_change_the_decay(zeta, period_ratio, other_zeta, size, noise):
    result = released(mode(PERIOD, zeta) + size * mode(period_ratio * PERIOD, other_zeta, 1.0), noise)
    pitch = result.channels["pitch"]
    assert pitch.natural_period.value == approx(PERIOD, rel=0.003)
    assert pitch.damping_ratio.value == approx(zeta, rel=0.05)
    assert pitch.damping_ratio.value == approx(zeta, abs=2 * pitch.damping_ratio.u95)
    assert not result.warnings


def test_quadratic_damping_is_found_beside_two_other_modes():
    def rates(_, state):
        return state[1], -0.1 * state[1] - 0.5 * abs(state[1]) * state[1] - np.pi**2 * state[0]

    free = solve_ivp(rates, (0, TIME[-1]), [ANGLE, 0], "DOP853", t_eval=TIME, rtol=1e-8).y[0]
    pitch = released(free + 0.25 * mode(11, 0.04) + 0.1 * mode(1.2, 0.02, 2.0)).channels["pitch"]
    assert (pitch.linear_damping.value, pitch.quadratic_damping.value) == approx((0.1, 0.5), rel=0.05)


def test_two_modes_of_one_size_give_no_decay():
    result = released(mode(PERIOD, 0.03) + mode(1.5 * PERIOD, 0.04))
    assert result.channels["pitch"].natural_period is None
    assert "two modes" in result.unmeasured["channels.pitch.natural_period"]
    assert codes(result) == {"no_decay"}


def test_a_second_release_is_left_out():
    first = mode(PERIOD, 0.06) + 0.2 * mode(5 * PERIOD, 0.1)
    again = 0.7 * first[0] * np.clip(np.arange(0, 6, 1 / RATE) / 2, 0, 1)
    pitch = released(np.concatenate([first, again, 0.7 * first])).channels["pitch"]
    assert (pitch.natural_period.value, pitch.damping_ratio.value) == approx((PERIOD, 0.06), rel=0.02)
