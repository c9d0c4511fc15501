import numpy as np
import pytest
from paddle_theory import Paddle, amplitudes
from pytest import approx
from synthetic import G, cg_of, codes, k_of

from wavetank.tank import InputError, generate_signal, make_tank
from wavetank.theory.paddles.second_order import PaddleGeometry, second_order_transfer

HINGES = (None, 0.0, 0.2)
TABLE = {
    (0.5, 0.5): (1.0055 - 0.0401j, -1.3496 + 0.6877j, -5.3088 + 2.6926j),
    (0.8, 0.8): (0.3932 - 0.2354j, -0.8839 + 0.2589j, -2.4508 + 1.4085j),
    (0.8, 0.6): (0.4820 - 0.1616j, -1.2185 + 0.5098j, -3.4848 + 2.0435j),
    (0.8, -0.6): (-2.1710 - 0.0300j, -4.1119 - 0.0435j, -5.7657 - 0.5514j),
    (0.55, -0.45): (-11.667 - 0.006j, -23.034 - 0.199j, -34.084 - 1.292j),
}


def tank_with(depth=0.6, hinge=None, **more):
    kind = {"kind": "piston"} if hinge is None else {"kind": "flap", "hinge": hinge}
    return make_tank(depth=depth, wavemaker={"stroke": 2.0, "speed": 3.0, **kind, **more})


def transfer(f1, f2, depth=0.6, hinge=None):
    return second_order_transfer(np.array([f1]), np.array([f2]), PaddleGeometry(depth, hinge))[0, 0]


def written_transfer(f1, f2, depth, hinge):
    """Return the transfer function F from a signal's own first-order and second-order motions."""
    both = {"waves": "bichromatic", "second_period": 1 / abs(f2)} if f1 != f2 else {}
    signal = generate_signal(tank_with(depth, hinge), period=1 / f1, height=0.02, order=2, duration=100, **both)
    every = sorted({f1, abs(f2), 2 * f1, 2 * abs(f2), f1 + abs(f2), f1 - abs(f2)} - {0})
    motion = dict(zip(every, amplitudes(signal, every)[:, 0], strict=True))
    a1, a2 = (-1j * Paddle(depth, hinge).c0(f) * motion[f] for f in (f1, abs(f2)))
    assert np.abs([a1, a2]) == approx(0.01)
    product = a1 * (a2 if f2 > 0 else a2.conjugate())
    # A wave with itself needs half the motion of a pair.
    factor = 2 if f1 == f2 else 1
    return factor * motion[f1 + f2] * depth / (1j * product)


@pytest.mark.parametrize("pair", TABLE)
def test_the_signal_leaves_under_a_thousandth_of_the_free_wave(pair):
    assert [written_transfer(*pair, 0.6, hinge) for hinge in HINGES] == approx(TABLE[pair], rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_other_depths_and_hinges_against_quadrature(seed):
    rng = np.random.default_rng(seed)
    depth = rng.uniform(0.3, 3)
    hinge = rng.choice([None, depth * rng.uniform(0, 0.7)])
    f2, f1 = np.sort(rng.uniform(0.3, 0.9, 2)) / depth**0.5
    for other in (f1, f2, -f2):
        assert written_transfer(f1, other, depth, hinge) == approx(Paddle(depth, hinge).transfer(f1, other), rel=0.01)


def test_its_limits_in_long_waves_and_close_frequencies():
    kh = 0.6 * k_of(0.2 * np.pi, 0.6)
    omega = np.pi
    madsen = (3 * np.cosh(kh) / np.sinh(kh) ** 3 - 2 / Paddle(0.6).c0(0.1)) / 4
    assert (madsen, transfer(0.1, 0.1)) == approx((194.28, 194.34), abs=0.01)
    cg = cg_of(omega, 0.6)
    k = k_of(omega, 0.6)
    set_down = -G * cg * (2 * cg * k / omega - 0.5) / ((G * 0.6 - cg**2) * 0.004 * np.pi)
    assert (set_down, transfer(0.501, -0.499)) == approx((-581.47, -581.47), rel=1e-4)
    assert transfer(0.8, -0.4) == approx(transfer(0.8001, -0.4), rel=1e-3)


@pytest.mark.parametrize(("lengths", "ratio"), [(1.5, 0.41), (5, 3.36)])
def test_free_over_bound_in_a_deep_basin(lengths, ratio):
    k = 2 * np.pi / (5 * lengths)
    f = np.sqrt(G * k * np.tanh(5 * k)) / (2 * np.pi)
    coth = 1 / np.tanh(5 * k)
    free = Paddle(5, 2.147).c0(2 * f) * abs(transfer(f, f, 5, 2.147)) / 2 / 5
    assert free / (k / 4 * coth * (3 * coth**2 - 1)) == approx(ratio, abs=0.01)


@pytest.mark.parametrize(("depth", "hinge"), [(0.6, None), (3.0, 1.2)])
def test_a_sea_is_the_sum_over_its_pairs(depth, hinge):
    sea = {"waves": "irregular", "period": 1.6, "height": 0.06, "repeat_period": 16, "shortest": 0.8, "seed": 2}
    first, second = (generate_signal(tank_with(depth, hinge), order=order, **sea) for order in (1, 2))
    start = round(100 * first.about["steady"][0])
    linear, total = (np.fft.rfft(s.displacement[0, start : start + 1600]).conj() / 800 for s in (first, second))
    waves = {n: -1j * Paddle(depth, hinge).c0(n / 16) * linear[n] for n in range(5, 21)}
    wanted = np.zeros(801, dtype=complex)
    for n, a in waves.items():
        for m, b in waves.items():
            wanted[n + m] += 0.5j * transfer(n / 16, m / 16, depth, hinge) * a * b / depth
            wanted[abs(n - m)] += (
                1j * transfer(n / 16, -m / 16, depth, hinge) * a * b.conjugate() / depth if n > m else 0
            )
    assert total - linear == approx(wanted, rel=0.02, abs=2e-3 * np.abs(wanted).max())


def test_long_groups_are_left_out_of_a_sea_and_the_total_motion_is_held_to_the_limits():
    sea = {"waves": "irregular", "period": 2.0, "height": 0.1, "repeat_period": 200}
    for longest, first in ((None, 4), (10, 20)):
        signal = generate_signal(tank_with(), order=2, longest_group=longest, **sea)
        lines = np.abs(np.fft.rfft(signal.displacement[0, 1100:21100])) / 1e4
        assert lines[:first].max() < 1e-12 < 1e-5 < lines[first]
        assert signal.about["longest_group"] == 200 / first
    enough = tank_with(stroke=1.01 * generate_signal(tank_with(), **sea).stroke)
    with pytest.raises(InputError, match="needs stroke"):
        generate_signal(enough, order=2, **sea)


def test_the_ramp_is_squared():
    first, second = (generate_signal(tank_with(), period=2, height=0.05, order=n).displacement[0] for n in (1, 2))
    fade = np.sin(np.pi / 2 * np.arange(600) / 600) ** 2
    assert (second - first)[500:1100] == approx((second - first)[1100:1700] * fade**2, abs=1e-12)


def test_a_focused_group_draws_the_paddle_back_by_the_flux_of_its_set_down():
    group = {"waves": "focused", "period": 2.0, "height": 0.1, "focus": 8, "gamma": 20, "shortest": 1.7, "longest": 2.4}
    first, second = (generate_signal(tank_with(), order=order, **group) for order in (1, 2))
    more = second.displacement[0] - first.displacement[0]
    start, end = np.round(100 * np.array(first.about["steady"]))
    cg = cg_of(np.pi, 0.6)
    k = k_of(np.pi, 0.6)
    steady = slice(int(start), int(end))
    energy = np.sum((Paddle(0.6).c0(0.5) * first.displacement[0, steady]) ** 2) / 100
    assert abs(more[int(start)]) < 1e-9
    assert more[int(end) - 50 : int(end) + 50].mean() == approx(
        -G * cg * (2 * cg * k / np.pi - 0.5) / (G * 0.6 - cg**2) * energy / 0.6, rel=0.15
    )


def test_where_it_does_not_hold():
    assert codes(generate_signal(tank_with(), period=4, height=0.1, order=2)) == {"beyond_theory"}
    with pytest.raises(InputError, match="long crests"):
        generate_signal(tank_with(segments=10, segment_width=0.3), period=2, height=0.05, order=2, direction=10)
    with pytest.raises(InputError, match="do not use --order"):
        generate_signal(tank_with(), waves="burst", period=2, height=0.05, order=2)
