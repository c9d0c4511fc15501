"""NTNU's section and SSPA's roll decay, against harmonic fits made apart from wavetank. No window is given."""

import csv
from functools import cache
from pathlib import Path

import ntnu
import pytest
from pytest import approx
from synthetic import codes

from wavetank.analysis import analyse
from wavetank.tank import make_tank
from wavetank.tank.setup.tank_file import parse_tank

# Fy, Fz and Mx, each with its phase; the mean of Fy; and that mean from momentum.
FIXED = {
    "2022": ((1808, 57), (1130, 29), (318, 57), 1.10, 0.95),
    "2062": ((1800, 54), (995, 34), (318, 54), 0.98, 0.99),
    "2091": ((1637, 51), (789, 39), (292, 50), 0.39, 0.38),
    "2111": ((1343, 65), (465, 61), (242, 65), 0.36, 0.36),
}
FLOATING = {
    "3061_1": {"heave by acc": (1.86, -61), "roll": (3.50, 105)},
    "3101_3": {"heave by acc": (0.349, -116), "Heave": (0.304, -113), "roll": (0.370, 96), "sway by acc": (0.399, -83)},
    "3102_4": {"heave by acc": (0.350, -119), "roll": (0.380, 95)},
    "4081_2": {"heave by acc": (1.38, -94), "Heave": (1.23, -84)},
}


@cache
def floating(data, run, text=None):
    text = text or (ntnu.ROLL_LOCKED if run > "4" else ntnu.FLOATING)
    return analyse(data / "sensors" / "ntnu-floating" / f"{run}.csv", parse_tank(text, "tank"))


def agrees(channel, size, phase):
    assert (channel.rao_per_slope or channel.rao).value == approx(size, rel=0.05)
    assert channel.phase.value == approx(phase, abs=8)


@pytest.mark.parametrize("run", FIXED)
def test_forces_on_the_fixed_body(data, run):
    channels = analyse(data / "ntnu" / f"{run}.csv", parse_tank(ntnu.FIXED, "tank")).channels
    for channel, wanted in zip(channels.values(), FIXED[run], strict=False):
        agrees(channel, *wanted)
    assert (channels["Fy"].mean.value, channels["Fy"].mean_by_momentum.value) == approx(FIXED[run][3:], rel=0.3)


@pytest.mark.parametrize("run", FLOATING)
def test_motions_of_the_floating_body(data, run):
    for name, wanted in FLOATING[run].items():
        agrees(floating(data, run).channels[name], *wanted)


def test_a_camera_that_is_two_seconds_late(data):
    """Without its delay it is still in the ramp. With it, it is in phase with the accelerometers, and 13 % below."""
    result = floating(data, "3061_1")
    assert "still_growing" in codes(result)
    assert result.channels["Heave"].phase.value == approx(38, abs=8)
    assert result.channels["Heave"].rao.value == approx(1.54, abs=result.channels["Heave"].rao.u95)
    text = ntnu.FLOATING.replace('name = "Heave",', 'name = "Heave", delay = 2.0,')
    heave = floating(data, "3061_1", text).channels["Heave"]
    assert (heave.rao.value, heave.phase.value) == (approx(0.87 * 1.86, rel=0.05), approx(-61, abs=heave.phase.u95))


def test_a_stuck_camera_gives_no_number(data):
    result = floating(data, "3102_4")
    assert result.channels["Heave"].rao is None
    assert "stuck" in result.unmeasured["channels.Heave.rao"]
    assert result.kt.value == approx(0.55, abs=0.03)


def test_the_power_that_the_heave_damper_takes(data):
    power = floating(data, "4081_2", ntnu.ROLL_LOCKED.replace("[8.7, 8.7, 0]", "[0, 8.7, 0]")).power
    assert (power.absorbed.value, power.incident_flux.value, power.capture_width.value) == approx(
        (0.0405, 0.594, 0.068), rel=0.1
    )


def test_roll_decay(data):
    tank = make_tank(depth=3, channel=[{"name": name, "kind": "rotation", "unit": "rad"} for name in ("phi", "psi")])
    result = analyse(data / "sensors" / "roll-decay" / "model_test_21340.csv", tank, kind="decay")
    roll = result.channels["phi"]
    assert 6.283185 / roll.natural_period.value == approx(2.4675, rel=0.003)
    assert (roll.at_amplitude, roll.damping_ratio.value) == approx((0.08727, 0.0132), rel=0.05)
    assert (roll.linear_damping.value, roll.quadratic_damping.value) == approx((0.0564, 0.0502), rel=0.05)
    assert result.channels["psi"].natural_period is None


def test_a_campaign_has_each_response_beside_theory_and_at_full_size(data, command):
    Path("tank.toml").write_text(ntnu.FIXED)
    files = [(data / "ntnu" / f"{run}.csv").as_posix() for run in ("2091", "2111")]
    Path("campaign.toml").write_text(f"tank = 'tank.toml'\nfiles = {files}")
    assert command("batch", "campaign.toml", "--scale", "1:25", "--workers", 1)[0] == 0
    with Path("results/responses.csv").open(encoding="utf-8-sig") as file:
        row = next(r for r in csv.DictReader(file) if (r["run"], r["channel"], r["quantity"]) == ("2091", "Fz", "rao"))
    assert (float(row["value"]), float(row["theory"])) == approx((789, 786), rel=0.05)
    assert float(row["full_value"]) == approx(float(row["value"]) * 25**2 * 1.025)
    assert float(row["full_period"]) == approx(5 * 1.036, rel=0.002)
    assert Path("results/figures/responses.svg").stat().st_size > 5000
