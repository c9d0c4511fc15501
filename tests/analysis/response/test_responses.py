"""Channels whose response is known, built here."""

import json
from pathlib import Path

import numpy as np
import pytest
import responses
from pytest import approx
from synthetic import codes, flume, k_of, record_of, sea, steady, train

from wavetank.analysis import analyse, predict, write_report
from wavetank.tank import make_tank, record_run
from wavetank.theory.waves.froude import froude_factor

PROBES, AT, PERIOD, A = {"A": 5.0, "B": 5.22, "C": 5.6}, 8.0, 1.25, 0.025
OMEGA, TIME = 2 * np.pi / PERIOD, np.arange(2000) / 50
PHASE = OMEGA * TIME - k_of(OMEGA, 0.6) * AT


def run(signals, channels, kr=0.4, noise=0.0, **tank):
    waves = {f"{name} [m]": y for name, y in steady(PROBES, PERIOD, 2 * A, kr=kr, duration=40).items()}
    tank = {"structure": {"kind": "other", "x": AT}, "uncertainty": {"beach": 0}} | tank
    return analyse(
        record_of(waves | signals, unit=None, noise=noise),
        make_tank(depth=0.6, probes=PROBES, channel=channels, **tank),
    )


def force(values, header=" [N]", **keys):
    return run({f"F{header}": values}, [{"name": "F", "kind": "force"} | keys])


@pytest.mark.parametrize("kind", responses.KINDS)
def test_random_set_ups_give_their_known_answers(kind):
    found = [
        each for seed in range(2 if kind == "simulator" else 6) for each in responses.attempt(kind, seed)[0].values()
    ]
    assert all(abs(error) <= 2 * u95 for error, u95, _ in found)
    assert np.mean([abs(error) <= u95 for error, u95, _ in found]) >= 0.75


def test_the_rao_is_over_the_separated_wave_and_a_positive_phase_leads():
    result = force(20 * np.cos(PHASE + 0.5) + 3 * np.cos(2 * PHASE) + 2 * np.sin(TIME * 0.7))
    found = result.channels["F"]
    assert (found.rao.value, found.rao.unit) == (approx(20 / A, rel=0.003), "N/m")
    assert found.phase.value == approx(np.degrees(0.5), abs=found.phase.u95)
    assert found.harmonics == approx((20, 3, 0), abs=0.03)
    assert found.mean is None
    assert "calm" in result.unmeasured["channels.F.mean"]
    assert json.loads(result.to_json())["channels"]["F"]["rao"].keys() >= {"value", "u95", "unit", "method"}


@pytest.mark.parametrize(
    ("values", "unit", "keys"),
    [
        (0.02 * np.cos(PHASE), " [kN]", {}),
        (20 * np.cos(PHASE), "", {"unit": "N"}),
        (-20 * np.cos(PHASE), " [N]", {"reversed": True}),
        (20 * np.cos(PHASE - OMEGA * 0.237), " [N]", {"delay": 0.237}),
        (2 * np.cos(PHASE) + 1, " [V]", {"unit": "N", "gain": 10}),
        (2 * np.cos(PHASE), " [V]", {"unit": "kN", "points": [[0, 0], [1, 0.01], [2, 0.02]]}),
        (np.where(np.arange(2000) % 397 == 50, 500, 20 * np.cos(PHASE)), " [N]", {}),
    ],
)
def test_units_calibrations_delays_and_spikes(values, unit, keys):
    found, plain = force(values, unit, **keys).channels["F"], force(20 * np.cos(PHASE)).channels["F"]
    assert found.rao.value == approx(800, rel=0.003)
    assert found.phase.value == approx(plain.phase.value, abs=0.2)


def test_two_accelerometers_give_heave_and_pitch():
    heave, pitch = 0.02 * np.cos(PHASE), 0.05 * np.sin(PHASE)
    signals = {
        "fore [g]": -(OMEGA**2) * (heave + 0.2 * pitch) / 9.80665,
        "aft [m/s2]": -(OMEGA**2) * (heave - 0.2 * pitch),
    }
    channels = [{"name": name, "kind": "acceleration"} for name in ("fore", "aft")]
    channels += [{"name": "heave", "kind": "motion", "sum": {"fore": 0.5, "aft": 0.5}}]
    channels += [{"name": "pitch", "kind": "rotation", "unit": "rad/s2", "sum": {"fore": 2.5, "aft": -2.5}}]
    found = run(signals, channels).channels
    assert (found["heave"].rao.value, found["pitch"].rao.value) == approx((0.8, 2), rel=0.003)
    assert found["pitch"].rao_per_slope.value == approx(2 / k_of(OMEGA, 0.6), rel=0.003)
    assert found["pitch"].phase.value - found["heave"].phase.value == approx(-90, abs=0.1)
    assert found["aft"].motion_rao.value == approx(np.hypot(0.8, 0.4), rel=0.003)


@pytest.mark.parametrize(
    ("values", "unit", "keys", "code", "words"),
    [
        (0 * TIME + 3, " [N]", {}, "channel_fault", "stuck"),
        (np.clip(20 * np.cos(PHASE), -12, 12), " [N]", {}, "channel_fault", "saturated"),
        (np.random.default_rng(1).normal(size=2000), " [N]", {}, "channel_fault", "noise"),
        (np.cos(PHASE), "", {}, "channel_unit", "has no unit"),
        (np.cos(PHASE), " [mm]", {}, "channel_unit", "no unit of force"),
        (np.cos(PHASE), " [V]", {}, "channel_unit", "no calibration"),
        (np.cos(PHASE), " [N]", {"column": "G"}, "missing_channel", "no column"),
        (np.exp(TIME / 12) * np.cos(PHASE), " [N]", {}, "still_growing", "growing"),
    ],
)
def test_a_bad_channel_has_a_reason_and_the_waves_stand(values, unit, keys, code, words, tmp_path):
    result = force(values, unit, **keys)
    assert result.channels["F"].rao is None
    assert words in result.unmeasured["channels.F.rao"]
    assert code in codes(result)
    assert (result.incident_height.value, result.kr.value) == approx((2 * A, 0.4), rel=0.01)


def test_a_response_that_settles_late_is_measured_late():
    found = force(20 * (1 - np.exp(-TIME / 6)) * np.cos(PHASE)).channels["F"]
    assert found.rao.value == approx(800, abs=found.rao.u95)
    assert found.rao.u95 < 80


def test_a_body_that_would_capsize_leaves_the_waves_and_the_channels():
    section, body = (
        {"kind": "section", "x": AT, "length": 0.2, "draft": 0.2},
        {"free": ["pitch"], "gravity_centre": 0.1, "gyration": 0.1},
    )
    result = run({"F [N]": 20 * np.cos(PHASE)}, [{"name": "F", "kind": "force"}], structure=section, body=body)
    assert "impossible_body" in codes(result)
    assert (result.kr.value, result.channels["F"].rao.value) == approx((0.4, 800), rel=0.01)


def take_off(delay=0.0, stated=None, **tank):
    """A damper of 20 N s/m beside a spring of 500 N/m, moved by 20 mm."""
    signals = {
        "F [N]": 500 * 0.02 * np.cos(PHASE) - 20 * 0.02 * OMEGA * np.sin(PHASE),
        "z [m]": 0.02 * np.cos(PHASE - OMEGA * delay),
    }
    channels = [
        {"name": "F", "kind": "force", "axis": "z"},
        {"name": "z", "kind": "motion", "axis": "z", "delay": stated},
    ]
    return run(signals, channels, **tank)


def test_power_flux_and_capture_width():
    for power in (take_off().power, take_off(0.01, 0.01).power, take_off(body={"damping": [0, 20, 0]}).power):
        found = power.absorbed.value, power.incident_flux.value, power.capture_width.value
        assert found == approx((0.10106, 3.4512, 0.029284), rel=0.005)
    assert take_off(body={"width": 0.5}).power.capture_ratio.value == approx(0.029284 / 0.5, rel=0.005)


def test_a_small_delay_beside_a_spring_is_in_the_uncertainty_of_the_power():
    assert take_off(0.01).power.absorbed.value == approx(1.25 * 0.10106, rel=0.01)
    late = take_off(0.0015).power.absorbed
    assert late.value == approx(0.10106, abs=late.u95)
    assert "power_sign" in codes(take_off(-0.1))


def test_more_power_than_the_waves_have_lost_is_warned_of():
    wall = {"structure": {"kind": "wall", "x": AT}, "width": 0.1}
    assert "too_much_power" in codes(take_off(kr=0.98, **wall))
    assert take_off(kr=0.5, **wall).power.unaccounted.value == approx(0.75 - 0.29284, abs=0.005)


def test_a_sea_gives_a_curve_that_is_masked_where_the_channel_is_noise(tmp_path):
    waves, _ = sea(PROBES, kr=0.3, at=AT, seed=3)
    there = sea({"x": AT}, seed=3, at=99)[0]["x"]
    noise = np.random.default_rng(0).normal(size=(2, there.size))
    signals = {f"{name} [m]": y for name, y in waves.items()} | {
        "z [m]": 0.5 * np.roll(there, 2) + 0.01 * noise[0],
        "n [m]": noise[1],
    }
    channels = [{"name": name, "kind": "motion", "axis": "z"} for name in "zn"]
    tank = make_tank(
        depth=0.6, probes=PROBES, structure={"kind": "other", "x": AT}, channel=channels, body={"damping": [0, 20, 0]}
    )
    result = analyse(record_of(signals, rate=20, unit=None), tank)
    curves = result.channels["z"].curves
    known = np.isfinite(curves.rao)
    assert 10 < known.sum() < np.isfinite(curves.coherence).sum()
    assert np.mean(np.abs(curves.rao - 0.5)[known] <= curves.rao_u95[known]) > 0.85
    assert np.median(np.abs(curves.phase + 36 * curves.frequency)[known]) < 4
    assert result.channels["n"].rao is None
    assert "low_coherence" in codes(result)
    assert "Each channel&#39;s response" in write_report(result, tmp_path / "r.html").read_text("utf-8")


@pytest.mark.usefixtures("converting_here")
def test_the_simulated_flume_moves_a_floating_body(tmp_path):
    body = {"width": 0.6, "free": ["heave"], "damping": [0, 30, 0]}
    channels = [
        {"name": "z", "kind": "motion", "axis": "z"},
        {"name": "Fx", "kind": "force", "axis": "x", "delay": 0.1},
    ]
    channels += [
        {"name": "Fz", "kind": "force", "axis": "z", "unit": "kN", "gain": 0.002},
        {"name": "twice", "kind": "motion", "sum": {"z": 2}},
    ]
    tank = make_tank(
        depth=0.8,
        length=20,
        probes={"A": 8.0, "B": 8.22, "C": 8.6, "D": 12.5},
        structure={"kind": "section", "x": 10.5, "length": 0.4, "draft": 0.15, "bilge": 0.04},
        device={"simulated": {"realtime": False, "period": 1.1, "height": 0.02}},
        channel=channels,
        body=body,
    )
    result, theory = analyse(record_run(tmp_path / "run.h5", tank, duration=50)), predict(tank, 1.1)
    heave, found = theory.body.motion["heave"], result.channels
    wanted = [
        heave.amplitude,
        theory.body.force["surge"].amplitude,
        30 * 2 * np.pi / 1.1 * heave.amplitude,
        2 * heave.amplitude,
    ]
    assert [each.rao.value for each in found.values()] == approx(wanted, rel=0.03)
    assert (found["z"].phase.value, found["Fx"].phase.value) == approx(
        (heave.phase, theory.body.force["surge"].phase), abs=2
    )
    assert result.kt.value == approx(theory.models["panels"].kt, abs=0.02)
    assert found["z"].differences["rao"].within_uncertainty


def decay(y, **more):
    tank = make_tank(depth=1, channel=[{"name": "=roll", "kind": "rotation"}])
    return analyse(record_of({"=roll [deg]": y}, noise=0.01), tank, kind="decay", **more)


def swings(zeta, seconds):
    t = np.maximum(TIME[: 50 * seconds] - 3, 0)
    return 10 * np.exp(-zeta * 4 * t) * np.cos(4 * np.sqrt(1 - zeta**2) * t)


def test_a_linear_decay_has_no_quadratic_damping(tmp_path):
    result = decay(swings(0.03, 30))
    found = result.channels["=roll"]
    assert (found.natural_period.value, found.damping_ratio.value) == approx((np.pi / 2, 0.03), rel=0.003)
    assert abs(found.quadratic_damping.value) < 0.005
    assert not result.warnings
    assert "Damping ratio at 5°" in write_report(result, tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("y", [swings(0.5, 30), swings(0.03, 5), 5 * np.cos(4 * TIME)])
def test_two_swings_or_a_steady_motion_are_no_decay(y):
    result = decay(y)
    assert result.channels["=roll"].natural_period is None
    assert codes(result) == {"no_decay"}


def test_the_command_prints_a_decay(command):
    np.savetxt(
        "run.csv", np.column_stack([TIME, swings(0.03, 40)]), delimiter=",", header="time,roll [deg]", comments=""
    )
    Path("tank.toml").write_text('tank = { depth = 1 }\nchannel = [{ name = "roll", kind = "rotation" }]')
    code, out, _ = command("analyse", "run.csv", "--kind", "decay")
    assert (code, "Natural period" in out, "Kr" in out) == (0, True, False)
    assert "--kind decay" in command("analyse", "run.csv")[1]


@pytest.mark.parametrize(
    ("unit", "power", "mass"),
    [
        ("m/m", 0, 0),
        ("N m/m", 3, 1),
        ("rad/s²/m", -2, 0),
        ("W", 3.5, 1),
        ("kg m²", 5, 1),
        ("N s/m", 2.5, 1),
        ("1/s", -0.5, 0),
        ("deg", 0, 0),
    ],
)
def test_full_size_follows_from_the_unit(unit, power, mass):
    assert froude_factor(unit, 25, 1.025) == approx(25**power * 1.025**mass)


def test_friction_has_flat_tops_and_a_slow_camera_repeats_its_frames():
    noise = np.random.default_rng(0).normal(0, 0.01, 2000)
    friction = force(3 * np.tanh(30 * np.cos(PHASE)) + noise, flat_tops=True).channels["F"]
    assert friction.rao.value == approx(4 / np.pi * 3 / A, rel=0.003)
    held, plain = (
        force(np.repeat(20 * np.cos(PHASE[::5]) + noise[::5], 5)).channels["F"],
        force(20 * np.cos(PHASE)).channels["F"],
    )
    assert (held.rao.value, held.phase.value) == (approx(800, rel=0.005), approx(plain.phase.value, abs=0.3))


def test_a_drifting_zero_does_not_spoil_a_decay():
    found = decay(swings(0.03, 30) + 0.15 * TIME[:1500]).channels["=roll"]
    assert found.damping_ratio.value == approx(0.03, rel=0.01)


def test_a_drifting_zero_is_no_mean_force():
    waves = flume(train(PERIOD, 0.04), PROBES | {"F": AT})
    signals = {f"{name} [m]": y for name, y in waves.items() if name != "F"}
    signals["F [N]"] = 800 * waves["F"] + 0.05 * np.arange(waves["F"].size) / 50
    tank = make_tank(depth=0.6, probes=PROBES, channel=[{"name": "F", "kind": "force", "x": AT}])
    assert analyse(record_of(signals, unit=None, noise=1e-5), tank).channels["F"].mean.value == approx(0, abs=0.05)


@pytest.mark.parametrize("shape", [[1], [1, 0.4], [0.9, 1, 0.5, 0.2]])
@pytest.mark.parametrize("every", [1, 32])
@pytest.mark.parametrize(("kind", "unit"), [("force", "N"), ("pressure", "Pa")])
def test_a_short_peak_of_a_load_is_kept(shape, every, kind, unit):
    values = 20 * np.cos(PHASE)
    for crest in (np.flatnonzero(np.diff(np.sin(PHASE) > 0, prepend=True) & (values > 0)))[1:-1:every]:
        values[crest : crest + len(shape)] = 20 + 43 * np.array(shape)
    result = run({f"F [{unit}]": values}, [{"name": "F", "kind": kind}])
    found = result.channels["F"]
    inside = (found.window[0] <= TIME) & (found.window[1] > TIME)
    assert found.plot_data.values.max() == approx(63)
    assert found.amplitude.value == approx(2 * abs(np.mean((values * np.exp(-1j * PHASE))[inside])), rel=0.003)
    assert "channel_repaired" not in codes(result)


def test_a_spike_in_a_motion_or_an_impossible_one_in_a_load_is_repaired():
    signals = {"z [m]": 0.02 * np.cos(PHASE), "F [N]": 20 * np.cos(PHASE)}
    signals["z [m]"][700] = 0.3
    signals["F [N]"][900] = 1e6
    found = run(signals, [{"name": "z", "kind": "motion"}, {"name": "F", "kind": "force"}]).channels
    assert [each.plot_data.values.max() for each in found.values()] == approx([0.02, 20], rel=0.01)


def test_a_power_that_the_waves_cannot_have_lost_is_not_given():
    power = take_off(kr=0.98, structure={"kind": "wall", "x": AT}, width=0.1).power
    assert (power.absorbed, power.capture_width) == (None, None)


def test_dry_friction_has_no_linear_or_quadratic_damping():
    t = np.maximum(TIME[:1500] - 3, 0)
    result = decay(np.maximum(10 - 0.4 * t, 0) * np.cos(4 * t))
    found = result.channels["=roll"]
    assert (found.linear_damping, found.quadratic_damping) == (None, None)
    assert found.natural_period.value == approx(np.pi / 2, rel=0.01)
    assert "dry_friction" in codes(result)
