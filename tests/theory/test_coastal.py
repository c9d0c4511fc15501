"""The models of coastal structures, against independent computations and what must hold of them."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from synthetic import G, cg_of, k_of

from wavetank.analysis import InputError, predict
from wavetank.analysis.coastal.overtopping_events import expected_largest_volume
from wavetank.tank import make_tank
from wavetank.theory import overtopping_discharge
from wavetank.theory.obstacles.models.diffraction import DiffractionField, section_coefficients
from wavetank.theory.obstacles.obstacle import Breakwater, PorousBlock
from wavetank.theory.obstacles.porous import solve_all_modes

INF, LENGTH = float("inf"), 2 * np.pi / k_of(2 * np.pi, 0.6)


def models(structure, period, depth, **waves):
    return predict(make_tank(depth=depth, structure={"x": 0.0} | structure), period, **waves).models


def kd(places, y=(-INF, 0), direction=0.0, **keys):
    """Lengths are in wavelengths."""
    model = models({"kind": "breakwater", "y": [end * LENGTH for end in y]} | keys, 1.0, 0.6, direction=direction)
    return model["diffraction"].pattern(*np.transpose(places) * LENGTH)


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({}, [0.2374, 0.5419, 0.9366, 1.7528]),
        ({"reflection": 0}, [0.1656, 0.5000, 0.8885, 1.0611]),
        ({"direction": 30}, [0.1759, 0.2548, 0.8906, 2.0186]),
        ({"reflection": 0.5, "transmission": 0.4}, [0.2663, 0.7205, 0.9570, 1.3303]),
    ],
)
def test_one_tip_and_its_mirror_image(keys, wanted):
    places = np.array([(1, -1), (2, 0), (2, 2), (-1.1, -2)])
    assert kd(places, **keys) == approx(wanted, abs=0.001)
    mirrored = keys | {"direction": -keys.get("direction", 0)}
    assert kd(places * [1, -1] + [0, 3], y=(3, INF), **mirrored) == approx(wanted, abs=0.001)
    assert kd(places, y=(0, INF), gap=True, **keys) == approx(wanted, abs=0.001)


@pytest.mark.parametrize(("gap", "wanted"), [(True, [1.1554, 0.8492, 0.2926]), (False, [0.5215, 0.6155, 1.0746])])
def test_two_tips(gap, wanted):
    assert kd([(2, 0), (5, 0), (2, 2)], y=(-1, 1), gap=gap) == approx(wanted, abs=0.001)


def test_no_flow_through_a_rigid_barrier_and_the_largest_kd_beside_one_that_absorbs():
    for side in (1, -1):
        x, y = side * np.array([[1e-7], [1e-4]]) + np.zeros(5), -np.linspace(0.5, 9, 5) + np.zeros((2, 1))
        eta = DiffractionField(Breakwater(0, (-INF, 0)), x, y).elevation(3.0, 0.4, 1, 0)
        assert np.abs(eta[1] - eta[0]).max() < 1e-6
    assert kd(np.column_stack([np.full(900, 200), np.linspace(0, 30, 900)]), reflection=0).max() == approx(
        1.17, abs=0.003
    )


def test_a_fixed_box():
    box = Breakwater(0, (-3, 3), draft=0.2, length=0.2)
    assert section_coefficients(box, 0.6, np.array([1.0]), G)[0] == approx([0.431 - 0.868j, 0.222 + 0.110j], abs=0.002)
    places = np.array([(2, 0), (4, 0), (2, 2), (2, 4)]) / LENGTH
    assert kd(places, y=(-3 / LENGTH, 3 / LENGTH), draft=0.2, length=0.2) == approx([0.45, 0.25, 0.47, 0.94], abs=0.1)


@pytest.mark.parametrize(("waves", "wanted"), [({}, 0.277), ({"sea": True}, 0.262), ({"spreading": 10}, 0.402)])
def test_spreading_fills_a_shadow(waves, wanted):
    pattern = models({"kind": "breakwater", "y": [-INF, 0]}, 1.39, 0.39, **waves)["diffraction"].pattern
    assert (pattern(4, -2), pattern(np.full(2001, 4), -2)[0]) == approx([wanted] * 2, abs=0.005)


def test_a_short_barrier_is_out_of_range():
    short = {"kind": "breakwater", "y": [0, 0.9 * LENGTH]}
    assert [models(short | {"gap": gap}, 1.0, 0.6)["diffraction"].valid for gap in (False, True)] == [False, True]


@pytest.mark.parametrize(
    ("case", "wall", "madsen", "modes"),
    [
        ((0.04, 3, 0.3, 0.6, 0.45, 0.03), False, (0.712, 0.265), (0.695, 0.242)),
        ((0.04, 3, 0.3, 0.6, 0.45, 0.03), True, (0.717, 0), (0.707, 0)),
        ((0.5, 10, 15, 32, 0.7, 0.2), False, (0.414, 0.399), (0.354, 0.271)),
        ((0.04, 1, 0.6, 0.6, 0.45, 0.03), False, (0.591, 0.366), (0.497, 0.029)),
        ((0.2, 8, 8, 15, 0.5, 0.2), True, (0.432, 0), None),
    ],
)
def test_a_porous_block(case, wall, madsen, modes):
    height, period, depth, *sizes = case
    block = {"kind": "porous", "wall_behind": wall} | dict(zip(("length", "porosity", "grain"), sizes, strict=True))
    found = models(block, period, depth, height=height)
    assert (found["madsen"].kr, found["madsen"].kt) == approx(madsen, abs=0.002)
    assert found["madsen"].valid == (k_of(2 * np.pi / period, depth) * depth < 0.6)
    assert not modes or (found["sollitt_cross"].kr, found["sollitt_cross"].kt) == approx(modes, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_with_no_friction_a_block_keeps_the_energy(seed):
    length, porosity, period = np.random.default_rng(seed).uniform([0.1, 0.2, 0.6], [2, 0.95, 4]).tolist()
    block = {"kind": "porous", "length": length, "porosity": porosity, "grain": 0.01, "laminar": 0, "turbulent": 0}
    for model in models(block, period, 0.5, height=0.03).values():
        assert model.kr**2 + model.kt**2 == approx(1, abs=1e-6)
    assert abs(solve_all_modes(PorousBlock(length, 1.0, 0.01), 2 * np.pi / period, 0.5, 0.03, G)[0]) < 1e-6


def test_madsen_against_the_long_wave_equations_with_quadratic_drag():
    depth, n, d, omega, cells = 0.3, 0.45, 0.03, 2 * np.pi / 3, 24
    alpha, beta, dx, c = (
        1000 * (1 - n) ** 3 * 1e-6 / (n * d) ** 2,
        2.8 * (1 - n) / (n**3 * d),
        0.6 / cells,
        np.sqrt(G / depth),
    )

    def rate(t, y):
        u = y[cells:]
        eta = np.array([0.04 * np.sin(omega * t) - u[0] / c, *y[:cells], u[-1] / c])
        slope = np.diff(eta) / (dx * np.array([0.5, *[1] * (cells - 1), 0.5]))
        return np.append(-depth * np.diff(u) / dx / n, -n * (G * slope + (alpha + beta * np.abs(u)) * u))

    time = 9 + np.arange(60) / 20
    u = solve_ivp(rate, (0, 12), np.zeros(2 * cells + 1), "LSODA", time, rtol=1e-6, atol=1e-9).y[cells:]
    waves = 0.02 * np.sin(omega * time) - u[0] / c, u[-1] / c
    model = models({"kind": "porous", "length": 0.6, "porosity": n, "grain": d}, 3, depth, height=0.04)["madsen"]
    assert [abs(np.mean(y * np.exp(1j * omega * time))) / 0.01 for y in waves] == approx([model.kr, model.kt], abs=0.03)


def test_eurotop():
    found = [overtopping_discharge(0.1, 1.3, 0.15, slope=s, design=d) for s in (4, 2) for d in (False, True)]
    assert [*found, overtopping_discharge(0.1, 1.3, 0.15)] == approx(
        [6.825e-5, 1.179e-4, 5.056e-4, 8.395e-4, 2.716e-5], rel=0.001
    )
    dike, wall = {"kind": "mound", "length": 0.1, "height": 0.65, "slope": 4}, {"kind": "wall", "height": 0.65}
    own = [models(each, 1.43, 0.5, height=0.1)["eurotop"] for each in (dike, wall)]
    assert [(m.discharge, m.valid) for m in own] == [
        (approx(6.825e-5, rel=0.001), True),
        (approx(2.716e-5, rel=0.001), True),
    ]
    assert 1000 * expected_largest_volume(1e-4 * 1500 / 100, 100, 0.75) == approx(9.652, abs=0.001)


def test_the_converter():
    tank = make_tank(
        depth=25, density=1025, structure={"kind": "barrier", "x": 0, "length": 1, "draft": 11, "freeboard": 4.5}
    )
    found = predict(tank, 10, height=5, sea=True).models["kofoed"]
    assert (found.discharge, found.power) == approx((0.4742, 21_460), rel=0.0005)


@pytest.mark.parametrize(
    ("crest", "freeboard", "permeable", "name", "kt"),
    [
        (0.3, -0.05, True, "dangremond", 0.5518),
        (0.3, 0, True, "dangremond", 0.3518),
        (0.3, 0.05, True, "dangremond", 0.1518),
        (0.3, 0, False, "dangremond", 0.4398),
        (1.5, -0.05, True, "briganti", 0.2367),
        (0.3, 0.2, True, "dangremond", 0.075),
    ],
)
def test_low_crests(crest, freeboard, permeable, name, kt):
    mound = {"kind": "mound", "length": crest, "height": 0.4 + freeboard, "slope": 2, "permeable": permeable}
    found = models(mound, 1.5, 0.4, height=0.1)
    assert found[name].kt == approx(kt, abs=0.0005)
    assert [key for key in ("dangremond", "briganti") if found[key].valid] == [name]


CANOPY = {"kind": "vegetation", "length": 4, "height": 0.25, "stems": 400, "stem_width": 0.008}


def test_a_canopy():
    regular, sea = (models(CANOPY, 1.5, 0.4, height=0.1, sea=sea)["dalrymple"] for sea in (False, True))
    assert (regular.decay, sea.decay) == approx((0.40189, 0.53424), rel=0.001)
    assert (regular.kt, sea.kt) == approx((1 / (1 + 0.40189 * 0.4), 1 / (1 + 0.53424 * 0.4 / 2**0.5)), rel=0.001)


@pytest.mark.parametrize(("base", "top"), [(0, 0.25), (0.15, 0.3), (0, 0.9)])
def test_a_canopy_takes_the_work_of_its_drag(base, top):
    omega, k, z = 2 * np.pi / 1.1, k_of(2 * np.pi / 1.1, 0.4), np.linspace(base, min(top, 0.4), 2000)
    work = 0.5 * 400 * 0.008 * 4 / (3 * np.pi) * np.trapezoid((omega / 2 * np.cosh(k * z) / np.sinh(k * 0.4)) ** 3, z)
    found = models(CANOPY | {"base": base, "height": top}, 1.1, 0.4)["dalrymple"]
    assert found.decay == approx(work / (G / 4 * cg_of(omega, 0.4)), rel=1e-4)


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ({"kind": "porous", "length": 0.6, "porosity": 45, "grain": 0.03}, "porosity"),
        ({"kind": "porous", "length": 0.6, "porosity": 0.4, "grain": 30}, "in metres"),
        ({"kind": "mound", "length": 0.3, "height": 0.4}, "needs its slope"),
        ({"kind": "breakwater", "y": [2, 1]}, "y must rise"),
        ({"kind": "breakwater", "y": [-INF, 2], "length": 0.4}, "inside the breakwater"),
        ({"kind": "breakwater", "y": [3, 4], "reflection": 0.9, "transmission": 0.9}, "more energy"),
    ],
)
def test_what_cannot_be_built_is_refused(structure, words):
    with pytest.raises(InputError, match=words):
        make_tank(depth=0.5, probes={"A": 5.1}, structure={"x": 5.0} | structure)


@pytest.mark.parametrize(
    ("example", "model"),
    [
        ("breakwater", "diffraction"),
        ("mound", "dangremond"),
        ("overtopping", "eurotop"),
        ("porous", "sollitt_cross"),
        ("vegetation", "dalrymple"),
    ],
)
def test_each_example_has_its_model(command, example, model):
    assert command("init", "--example", example)[0] == 0
    waves = "--period", 1.5, "--height", 0.08
    assert json.loads(command("theory", *waves, "--json")[1])["models"][model]["valid"]
    assert model in command("theory", *waves, "--sea")[1]
    assert command("theory", "--sweep", 1, 2, 3, "--height", 0.05, "--table", "t.csv", "--plot", "t.svg")[0] == 0
    assert model in Path("t.csv").read_text("utf-8-sig")
    assert command("plan", *waves)[0] == 0
