import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import ellipe, ellipj, ellipk
from synthetic import G, codes

from wavetank.tank import InputError, generate_signal, make_tank
from wavetank.tank.wavemaker.playback.checks import make_playable


def tank_with(depth=0.4, **wavemaker):
    return make_tank(depth=depth, wavemaker={"kind": "piston", "stroke": 3.0, "speed": 3.0} | wavemaker)


def particle_path(surface, c, depth, time):
    """Return the water's own path, from x = 0 at the first time."""

    def speed(t, x):
        eta = surface(x, t)
        return c * eta / (depth + eta)

    return solve_ivp(speed, time[[0, -1]], [0.0], t_eval=time, rtol=1e-9, atol=1e-12, max_step=0.02).y[0]


@pytest.mark.parametrize("seed", range(4))
def test_a_solitary_wave_is_pushed_as_its_water_moves(seed):
    rng = np.random.default_rng(seed)
    h = rng.uniform(0.15, 0.7)
    rayleigh = seed % 2
    height = h * rng.uniform(0.05, 0.45)
    signal = generate_signal(tank_with(h), waves="solitary", height=height, profile=("goring", "rayleigh")[rayleigh])
    kappa = np.sqrt(3 * height / (4 * h**2 * (h + rayleigh * height)))
    c = np.sqrt(G * (h + height))
    pushing = (signal.time >= signal.about["steady"][0]) & (signal.time <= signal.about["steady"][1])
    time = signal.time[pushing]
    row = signal.displacement[0]
    passes = np.interp(row.max() / 2, row[pushing], time) - row.max() / 2 / c
    path = particle_path(lambda x, t: height / np.cosh(kappa * (x - c * (t - passes))) ** 2, c, h, time)
    assert row[pushing] == approx(path, abs=2e-4 * row.max())
    assert row.max() == approx(2 * height / (kappa * h), rel=1e-4)
    assert -signal.change(1).min() * np.sqrt(h / G) == approx(0.02 * height, rel=0.01)
    assert row.min() == approx(0, abs=1e-9)
    assert signal.about["period"] is None
    assert signal.warnings == ()


@pytest.mark.parametrize("limit", [{"stroke": 0.5}, {"gain": 0.025}])
def test_it_starts_from_the_back_when_it_must(limit):
    tank = tank_with(**limit, acceleration=2.0)
    signal = make_playable(generate_signal(tank, waves="solitary", height=0.1, rate=500), tank)
    row = signal.displacement[0]
    travel = np.sqrt(16 * 0.1 * 0.4 / 3)
    assert row.min() == approx(-travel / 2, rel=1e-3)
    assert row.max() == approx(travel / 2, rel=1e-3)
    assert row.argmin() < row.argmax()
    assert -signal.change(1).min() < 0.011
    with pytest.raises(InputError, match=r"needs (stroke|volts).*lower"):
        generate_signal(tank, waves="solitary", height=0.13)


@pytest.mark.parametrize(("height", "period", "h"), [(0.08, 4.0, 0.4), (0.05, 2.0, 0.25), (0.03, 6.0, 0.5)])
def test_a_cnoidal_wave_is_pushed_as_its_water_moves(height, period, h):
    def length_and_speed(m):
        squared = G * (h + height * (2 - m - 3 * ellipe(m) / ellipk(m)) / m)
        return 4 * ellipk(m) * h * np.sqrt(m * h / (3 * height)), np.sqrt(squared)

    m = brentq(lambda m: np.divide(*length_and_speed(m)) - period, 0.5, 1 - 1e-12, xtol=1e-15)
    length, c = length_and_speed(m)
    trough = height * (1 - m - ellipe(m) / ellipk(m)) / m
    signal = generate_signal(tank_with(h), waves="cnoidal", height=height, period=period)
    time = np.arange(900) / 100
    path = particle_path(
        lambda x, t: trough + height * ellipj(2 * ellipk(m) * (x / length - t / period), m)[1] ** 2, c, h, time
    )
    assert signal.displacement[0, round(100 * signal.about["steady"][0]) :][:900] == approx(path, abs=1e-5)


def test_where_they_do_not_hold():
    for options, words in [
        ({"waves": "solitary", "height": 0.35}, "0.35 m high are above the limit"),
        ({"waves": "solitary", "height": 0.1, "period": 2}, "do not use --period"),
        ({"waves": "solitary", "height": 0.1, "rate": 5}, "too low"),
        ({"waves": "cnoidal", "height": 0.05, "period": 0.9}, "too short.*--order 2"),
        ({"waves": "cnoidal", "height": 0.2, "period": 900, "duration": 10}, "too long.*solitary"),
    ]:
        with pytest.raises(InputError, match=words):
            generate_signal(tank_with(), **options)
    with pytest.raises(InputError, match="need a piston"):
        generate_signal(tank_with(kind="flap", hinge=0.0), waves="solitary", height=0.1)
    assert codes(generate_signal(tank_with(), waves="solitary", height=0.25)) == {"beyond_theory"}
    assert codes(generate_signal(tank_with(), waves="cnoidal", height=0.03, period=2)) == {"beyond_theory"}
