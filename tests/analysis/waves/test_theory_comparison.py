"""Measurements beside theory, `wavetank theory` and `wavetank plan`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import cg_of, k_of, record_of, steady

from wavetank.analysis import InputError, analyse, plan, write_figures
from wavetank.tank import make_tank

FRONT = {"A": 7.0, "B": 7.25, "C": 7.6}
STEP = '[tank]\ndepth = 0.6\n[structure]\nkind = "step"\nx = 9\nheight = 0.3\n'


def length_of(period, depth):
    return 2 * np.pi / k_of(2 * np.pi / period, depth)


def test_over_a_step_the_step_models_are_compared():
    shelf = {"D": 12.0, "E": 12.4}
    waves = steady(FRONT, 1.7, 0.01, kr=0.1313) | steady(shelf, 1.7, 0.010587, depth=0.3)
    tank = make_tank(depth=0.6, probes=FRONT | shelf, structure={"kind": "step", "x": 9, "height": 0.3})
    result = analyse(record_of(waves), tank)
    exact, lamb = result.theory.models["exact"], result.theory.models["lamb"]
    assert result.wavelength_over.value == approx(length_of(1.7, 0.3), rel=1e-3)
    assert set(exact.differences) == {"kr", "kt", "wavelength_over", "celerity_over"}
    assert all(d.within_uncertainty for d in exact.differences.values())
    assert lamb.differences["kt"].difference == approx(1.0587 - 2 / (1 + 0.5**0.5), abs=1e-3)
    assert (lamb.differences["kt"].within_uncertainty, lamb.valid, set(lamb.probes)) == (False, False, {"D", "E"})
    assert exact.probes["D"].difference == approx(0, abs=2e-3)


def test_behind_a_block_they_are_not(tmp_path):
    probes = FRONT | {"top": 9.05, "D": 12.0}
    waves = steady(FRONT, 1.25, 0.01, kr=0.1762) | steady({"top": 9.05, "D": 12.0}, 1.25, 0.009844)
    tank = make_tank(depth=0.6, probes=probes, structure={"kind": "block", "x": 9.05, "length": 0.1, "height": 0.3})
    result = analyse(record_of(waves), tank)
    models = result.theory.models
    assert (models["lamb"].differences, set(models["lamb"].probes)) == ({}, {"top"})
    assert (set(models["xie"].differences), set(models["xie"].probes)) == ({"kr", "kt"}, {"D"})
    assert set(models["exact"].probes) == set(probes)
    assert models["exact"].differences["kt"].difference == approx(0, abs=1e-3)
    assert "arrays-amplitude.svg" in [path.name for path in write_figures(result, tmp_path, format="svg")]


def test_an_unknown_structure_has_no_models():
    result = analyse(record_of(steady(FRONT)), make_tank(depth=0.6, probes=FRONT, structure={"kind": "other", "x": 9}))
    assert result.theory.models == {}
    assert result.theory.differences["celerity"].within_uncertainty


def test_theory_for_one_wave(command):
    Path("tank.toml").write_text(STEP)
    document = json.loads(command("theory", "--period", 1.25, "--json")[1])
    assert [document[key] for key in ("wavelength", "celerity", "group_velocity")] == approx(
        [2.26964, 1.81571, 1.12577], abs=1e-5
    )
    assert list(document["models"]) == ["exact", "lamb", "naghdi_marshall", "rivera_camacho"]
    assert all({"kr", "kt", "valid"} <= set(model) for model in document["models"].values())
    assert document["models"]["exact"]["kt"] == approx(0.9830, abs=2e-4)
    assert "0.9830" in command("theory", "--period", 1.25, "--height", 0.02, "--plot", "wave.pdf")[1]


def test_theory_without_a_tank_file(command):
    assert "92.3739 m" in command("theory", "--period", 10, "--depth", 10)[1]


def test_a_sweep_as_table_and_plot(command):
    Path("step.toml").write_text(STEP)
    code, output, _ = command(
        "theory", "--tank", "step.toml", "--sweep", 1, 1.7, 15, "--table", "s.csv", "--plot", "s.png"
    )
    rows = list(csv.DictReader(Path("s.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(rows[i]["exact_kt"]) for i in (0, 5, 14)] == approx([0.9409, 0.9830, 1.0587], abs=2e-4)
    assert (code, Path("s.png").read_bytes()[:4]) == (0, b"\x89PNG")
    assert "(1.172)" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--period", 1, "--depth", -1], "depth is -1"),
        (["--period", 1], "--depth"),
        (["--period", 1, "--depth", 1, "--current", -0.5], "blocked"),
        (["--period", 1, "--depth", 0.25, "--tank", "step.toml"], "no wave can pass"),
        (["--period", "nan", "--depth", 1], "period is nan"),
        (["--sweep", 1, 2, 0.1, "--depth", 1], "whole count"),
        (["--sweep", 1, 2, 3, "--depth", 1, "--plot", "a.bmp"], "png, svg, pdf"),
    ],
)
def test_theory_refuses_with_a_message(command, arguments, message):
    Path("step.toml").write_text(STEP)
    code, output, errors = command("theory", *arguments, "--json")
    assert (code, output) == (2, "")
    assert message in errors


def risks(wave):
    return {warning.code for warning in wave.warnings}


def test_a_plans_windows_follow_the_group_velocity():
    tank = make_tank(depth=0.6, length=40.0, probes={"A": 12.0, "D": 20.0}, structure={"kind": "other", "x": 16.0})
    probes, cg = plan(tank, [1.7], ramp=4).waves[0].probes, cg_of(2 * np.pi / 1.7, 0.6)
    assert probes["A"].window == approx((20 / cg + 4 * 1.7, 44 / cg), abs=1.0)
    assert probes["D"].window == approx((20 / cg + 4 * 1.7, 52 / cg), abs=1.2)
    assert probes["A"].waves == int(np.diff(probes["A"].window)[0] / 1.7)
    assert "no_clean_window" in risks(plan(tank, [5.0]).waves[0])


def test_a_plans_risks():
    tank = make_tank(depth=0.6, length=3 * length_of(4, 0.6) / 2, width=length_of(1.25, 0.6))
    waves = plan(tank, [1.25, 4, 1.1, 1.1, 1.1], [0.05, 0.05, 0.05, 0.22, 0.3]).waves
    assert [risks(wave) for wave in waves[2:]] == [set(), {"near_breaking"}, {"breaking"}]
    assert ("cross_waves" in risks(waves[0]), "seiche" in risks(waves[1])) == (True, True)
    over_a_block = make_tank(depth=0.6, structure={"kind": "block", "x": 9, "length": 2, "height": 0.5})
    assert "in 0.1 m of water" in plan(over_a_block, [1.5], [0.09]).waves[0].warnings[0].message


@pytest.mark.parametrize("periods", [[0.8, 1.0, 1.25], np.linspace(0.6, 2.5, 20).tolist()])
def test_a_plan_finds_blind_periods_and_a_better_spacing(periods):
    tank = make_tank(
        depth=0.6, probes={"A": 8 - length_of(1.0, 0.6) / 2, "B": 8.0}, structure={"kind": "other", "x": 10}
    )
    spacing = plan(tank, periods).spacing["upstream"]
    assert approx(1.0) in spacing.cannot_separate
    assert (spacing.proposed[-1], np.diff(spacing.proposed).min() > 0.049) == (8.0, True)
    for period in periods:
        ratios = np.subtract.outer(spacing.proposed, spacing.proposed) / length_of(period, 0.6) % 0.5
        assert ((ratios > 0.1) & (ratios < 0.4)).any()


def test_a_plan_from_full_scale(command):
    command("init")
    document = json.loads(command("plan", "--period", 10, "--height", 3.2, 6.4, "--scale", "1:64", "--json")[1])
    waves = [wave["theory"] for wave in document["waves"]]
    assert [(w["period"], w["height"], w["wavelength"]) for w in waves] == [
        approx((1.25, h, 2.26964)) for h in (0.05, 0.1)
    ]
    assert "gives no length" in command("plan", "--period", 1.2)[1]
    assert "give 50" in command("plan", "--period", 6, "--scale", 0.02)[2]
    with pytest.raises(InputError, match="one for each"):
        plan("tank.toml", [1, 2, 3], [0.1, 0.2])
