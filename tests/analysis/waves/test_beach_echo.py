"""The beach's echo, walls, foreshores and groups."""

import numpy as np
import pytest
from pytest import approx
from synthetic import cg_of, codes, flume, k_of, record_of, steady, train

from wavetank.analysis import InputError, analyse
from wavetank.tank import make_tank

FRONT, BEHIND = {"A": 7.0, "B": 7.22, "C": 7.6}, {"D": 13.0, "E": 13.22, "F": 13.6}
OMEGA, TIME = 2 * np.pi / 1.2, np.arange(2000) / 50
R, T, BEACH = 0.2 * np.exp(0.4j), 0.9 * np.exp(-1.1j), 0.25 * np.exp(2j)


def four_waves():
    """The structure stands at 10 m. Also the plain ratios."""
    c = T / (1 - R * BEACH)
    b, k = R + T * BEACH * c, k_of(OMEGA, 0.6)
    waves = dict.fromkeys(FRONT, (1, b)) | dict.fromkeys(BEHIND, (c, BEACH * c))
    z = {
        n: f * np.exp(-1j * k * (x - 10)) + g * np.exp(1j * k * (x - 10))
        for (n, (f, g)), x in zip(waves.items(), (FRONT | BEHIND).values(), strict=True)
    }
    return (
        record_of({name: np.real(0.01 * each * np.exp(1j * OMEGA * TIME)) for name, each in z.items()}),
        abs(b),
        abs(c),
    )


def test_a_symmetric_structure_gets_its_own_coefficients_beside_the_plain_ratios():
    record, kr_plain, kt_plain = four_waves()
    structure = {"kind": "other", "x": 10.0, "symmetric": True}
    result = analyse(record, make_tank(depth=0.6, probes=FRONT | BEHIND, structure=structure))
    assert (result.kr.value, result.kt.value) == approx((0.2, 0.9), abs=0.002)
    assert (result.kr_plain.value, result.kt_plain.value) == approx((kr_plain, kt_plain), abs=0.002)
    assert not codes(result)


def test_without_symmetry_the_echo_is_in_the_uncertainty():
    record, kr_plain, _ = four_waves()
    result = analyse(record, make_tank(depth=0.6, probes=FRONT | BEHIND, structure={"kind": "other", "x": 10.0}))
    assert result.kr.value == approx(kr_plain, abs=0.002)
    assert 0.02 < abs(result.kr.value - 0.2) < result.kr.u95
    assert "symmetric = true" in next(w.message for w in result.warnings if w.code == "beach_echo")


def test_only_a_structure_of_no_known_shape_takes_symmetric():
    with pytest.raises(InputError, match="Remove `symmetric`"):
        make_tank(depth=0.6, probes=FRONT, structure={"kind": "wall", "x": 10.0, "symmetric": True})


def test_no_kt_is_missed_at_a_wall(command, tmp_path):
    waves = steady(FRONT, kr=0.9)
    result = analyse(record_of(waves), make_tank(depth=0.6, probes=FRONT, structure={"kind": "wall", "x": 10.0}))
    assert (result.kr.value, result.kt, codes(result)) == (approx(0.9, abs=0.005), None, {"wall"})
    probes = "".join(f'[[probe]]\nname = "{name}"\nx = {x}\nunit = "m"\n' for name, x in FRONT.items())
    (tmp_path / "tank.toml").write_text(f'[tank]\ndepth = 0.6\n[structure]\nkind = "wall"\nx = 10.0\n{probes}')
    table = np.column_stack([np.arange(1500) / 50, *waves.values()])
    np.savetxt(tmp_path / "run.csv", table, delimiter=",", header="time,A,B,C", comments="")
    _, output, errors = command("analyse", tmp_path / "run.csv", "--tank", tmp_path / "tank.toml")
    assert ("No wave passes a wall." in output, "Warning" in output + errors) == (True, False)


def test_an_array_on_a_foreshore():
    x = np.linspace(7, 12, 2001)
    depth = 0.6 - (x - 4) / 20
    phase, size = np.cumsum(k_of(OMEGA, depth)) * (x[1] - x[0]), np.sqrt(cg_of(OMEGA, 0.45) / cg_of(OMEGA, depth))
    z = {name: np.interp(at, x, size * (np.exp(-1j * phase) + 0.4 * np.exp(1j * phase))) for name, at in FRONT.items()}
    record = record_of({name: np.real(0.01 * each * np.exp(1j * OMEGA * TIME)) for name, each in z.items()})
    tank = make_tank(depth=0.6, probes=FRONT, bed=[[4, 0.6], [12, 0.2]], structure={"kind": "wall", "x": 12.0})
    result = analyse(record, tank)
    assert (result.incident_height.value, result.kr.value) == approx((0.02, 0.4), rel=0.003)
    assert result.incident_height_at_toe.value == approx(0.02 * size[-1], rel=0.003)
    assert result.iribarren.value == approx(0.05 / np.sqrt(0.02 / (9.81 * 1.2**2 / 2 / np.pi)), rel=0.003)


def test_groups_are_measured_line_by_line():
    one, two = steady(FRONT, 1.2, 0.02, kr=0.2, duration=150), steady(FRONT, 1.05, 0.012, kr=0.5, duration=150)
    result = analyse(record_of({n: one[n] + two[n] for n in FRONT}, noise=1e-4), make_tank(depth=0.6, probes=FRONT))
    found = [[wave.period.value, wave.incident_height.value, wave.kr.value] for wave in result.sea.components]
    assert np.array(found) == approx(np.array([[1.2, 0.02, 0.2], [1.05, 0.012, 0.5]]), rel=0.01)


def test_a_kt_beyond_physics_is_withheld():
    waves = steady(FRONT) | steady({"D": 13.0}, height=0.4)
    result = analyse(
        record_of(waves), make_tank(depth=0.6, probes=FRONT | {"D": 13.0}, structure={"kind": "other", "x": 10.0})
    )
    assert (result.kt, result.kt_plain, "energy_gain" in codes(result)) == (None, None, True)


def test_a_probe_that_dies_in_the_window_leaves_kt_to_its_neighbour():
    probes = FRONT | {"D": 13.0, "E": 13.3}
    waves = flume(train(1.2, 0.03, periods=60, after=5), probes, at=10.0, kr=0.2, kt=0.8)
    tank = make_tank(depth=0.6, length=20.0, probes=probes, structure={"kind": "other", "x": 10.0})
    start, end = analyse(record_of(waves, noise=5e-5), tank).probes["E"].window
    waves["E"][round(50 * start) + 10 : round(50 * end) + 100] = 0
    result = analyse(record_of(waves, noise=5e-5), tank)
    assert abs(result.kt.value - 0.8) < result.kt.u95 < 0.03
    assert "dead_probe" in codes(result)
