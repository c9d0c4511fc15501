"""The panel model, against values on which two other solvers agree, and against what must hold for any outline."""

import json
from pathlib import Path

import ntnu
import numpy as np
import pytest
from pytest import approx
from synthetic import G, cg_of, k_of

from wavetank.analysis import InputError, predict
from wavetank.tank import make_tank
from wavetank.tank.setup.tank_file import parse_tank

FIXED, FLOATING, WIDTH = parse_tank(ntnu.FIXED, "fixed"), parse_tank(ntnu.FLOATING, "floating"), 0.586
ALL = ["surge", "heave", "pitch"]
# Fixed Kr and Kt; forces and the moment for a metre of width; motions; floating Kr and Kt.
TABLE = {
    1.158: ((0.947, 0.321), (3058, 1626, 136.7), (0.432, 1.848, 8.32), (0.877, 0.241)),
    1.036: ((0.982, 0.187), (2863, 1343, 125.0), (0.49, 0.915, 3.42), (0.861, 0.430)),
    0.802: ((0.999, 0.037), (2232, 725, 93.8), (0.347, 0.136, 1.13), (0.829, 0.540)),
}


def tank_of(outline, depth=1.0, **body):
    return make_tank(depth=depth, structure={"kind": "section", "x": 5.0, "outline": outline}, body=body or None)


def panels(tank, period, **more):
    return predict(tank, period, **more).models["panels"]


@pytest.mark.parametrize("period", TABLE)
def test_ntnu_section(period):
    fixed, forces, motions, floating = TABLE[period]
    held, free, body = panels(FIXED, period), panels(FLOATING, period), predict(FLOATING, period).body
    assert (held.kr, held.kt, free.kr, free.kt) == approx((*fixed, *floating), abs=0.005)
    assert [body.force[name].amplitude / WIDTH for name in ALL] == approx(forces, rel=0.02)
    assert [body.motion[name].amplitude for name in ALL] == approx(motions, rel=0.02)


def test_added_mass_damping_and_phases():
    body = predict(FLOATING, 1.158).body
    assert np.diag(body.added_mass) / WIDTH == approx([50.0, 57.8, 0.300], rel=0.02)
    assert np.diag(body.damping) / WIDTH == approx([515, 145.5, 1.03], rel=0.02)
    assert [body.force["surge"].phase, body.force["heave"].phase, body.motion["heave"].phase] == approx(
        [57, 38, -60], abs=1
    )


def test_in_long_waves_a_free_body_follows_the_water():
    box = [[-0.2, 0], [-0.2, -0.1], [0.2, -0.1], [0.2, 0]]
    motion = predict(tank_of(box, free=ALL, gravity_centre=-0.05, gyration=0.12), 12.0).body.motion
    k = k_of(2 * np.pi / 12, 1.0)
    assert [motion[name].amplitude for name in ALL] == approx([1 / np.tanh(k), 1, k], rel=0.02)
    assert [motion[name].phase for name in ALL] == approx([-90, 0, 90], abs=1)


def random_outline(rng, depth):
    """A star about a centre that lies anywhere from the surface down."""
    angles = np.linspace(0, 2 * np.pi, rng.integers(5, 12), endpoint=False)
    radii, centre = depth * rng.uniform(0.12, 0.3, angles.size), -depth * rng.choice([0, 0.05, 0.5])
    angles += rng.uniform(-0.2, 0.2, angles.size)
    return np.column_stack([radii * np.cos(angles) * rng.uniform(0.7, 2), centre + radii * np.sin(angles)]).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_any_outline_keeps_energy_symmetry_and_haskind(seed):
    rng = np.random.default_rng(seed)
    depth = rng.uniform(0.4, 2)
    outline, omega = random_outline(rng, depth), np.sqrt(G / depth * rng.uniform(0.4, 4))
    model = panels(tank_of(outline, depth, free=["surge"], spring=[100, 0, 0], mass=50), 2 * np.pi / omega)
    assert model.kr**2 + model.kt**2 == approx(1, abs=0.002)
    found, size = model.section_response, np.outer([1, 1, depth / 2], [1, 1, depth / 2])
    loads = (found.added_mass + 1j * found.damping / omega) / size
    assert np.abs(loads - loads.T).max() < 0.01 * np.abs(loads).max()
    haskind = np.sum(np.abs(found.force) ** 2, axis=1) / (4000 * G * cg_of(omega, depth)) / np.diag(size)
    assert np.diag(found.damping / size) == approx(haskind, abs=0.01 * haskind.max())


@pytest.mark.parametrize("seed", range(8))
def test_square_corners_give_the_exact_model(seed):
    length, size, period = np.random.default_rng(seed).uniform([0.1, 0.1, 0.8], [1, 0.6, 2.5])
    low, high, exact = (
        (-size, 0, {"kind": "barrier", "draft": size})
        if seed % 2
        else (-1, size - 1, {"kind": "block", "height": size})
    )
    own = panels(tank_of([[-length / 2, low], [length / 2, low], [length / 2, high], [-length / 2, high]]), period)
    exact = predict(make_tank(depth=1.0, structure=exact | {"x": 5.0, "length": length}), period).models["exact"]
    assert (own.kr, own.kt) == approx((exact.kr, exact.kt), abs=0.005)


def test_a_submerged_circle_in_deep_water_reflects_nothing():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    assert (
        panels(tank_of(np.column_stack([0.1 * np.cos(angles), 0.1 * np.sin(angles) - 0.16]).tolist(), 2.0), 0.9).kr
        < 0.003
    )


def test_two_hulls_are_one_outline_that_is_joined_above_the_water():
    hull = [[0.3, 0.05], [0.3, -0.15], [0.5, -0.15], [0.5, 0.1]]
    model = panels(tank_of(hull + [[-x, z] for x, z in hull[::-1]], free=["heave"]), 1.3)
    assert model.kr**2 + model.kt**2 == approx(1, abs=0.002)
    assert np.isfinite(model.elevation(5.0))


def test_pitch_resonance_is_out_of_range():
    assert not panels(FLOATING, 1.25, height=0.02).valid
    assert panels(FLOATING, 1.0, height=0.02).valid


BOX = [[-0.2, 0.1], [-0.2, -0.2], [0.2, -0.2], [0.2, 0.1]]


@pytest.mark.parametrize(
    ("outline", "body", "words"),
    [
        ([[-0.2, 0], [0.2, -0.2], [-0.2, -0.2], [0.2, 0]], {}, "cross"),
        (BOX, {"free": ALL, "gravity_centre": 0.2, "gyration": 0.1}, "capsize"),
        (BOX, {"free": ["heave"], "mass": 200.0}, "sink"),
        ([[x, z - 1] for x, z in BOX], {}, "bed"),
    ],
)
def test_what_cannot_be_is_refused(outline, body, words):
    with pytest.raises(InputError, match=words):
        predict(tank_of(outline, **body), 1.0)


def test_the_command(command):
    Path("tank.toml").write_text(ntnu.FLOATING.replace("46.8", "44"))
    code, out, errors = command("theory", "--period", 1.036, "--json")
    assert (code, "mass_differs" in errors) == (0, True)
    assert json.loads(out)["body"]["force"]["heave"]["amplitude"] == approx(1343 * WIDTH, rel=0.02)
    Path("tank.toml").write_text(ntnu.FLOATING)
    assert "Added mass" in command("theory", "--period", 1.036, "--height", 0.02)[1]
    assert command("theory", "--sweep", 0.802, 1.2, 3, "--table", "t.csv", "--plot", "t.svg")[0] == 0
    header, *rows = Path("t.csv").read_text("utf-8-sig").splitlines()
    assert float(rows[0].split(",")[header.split(",").index("heave_motion")]) == approx(0.136, rel=0.02)
