import io
import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED
from pytest import approx

from wavetank.analysis import analyse, run_campaign
from wavetank.calibration import (
    InputError,
    add_to_history,
    apply_calibration,
    calibrated,
    fit_calibration,
    read_history,
    write_calibration,
)
from wavetank.calibration.guided_calibration import GuidedCalibration, await_point
from wavetank.calibration.history import restore_calibration, withdraw_calibration
from wavetank.tank import Record, make_tank, read_record, read_tank
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.storage import run_file

pytestmark = pytest.mark.usefixtures("converting_here", "no_certificates")

GAINS = {"A": 0.03, "B": -0.025, "C": 0.04, "D": 0.02}
TANK = "[tank]\ndepth = 0.6\n" + "".join(
    f'[[probe]]\nname = "{name}"\nx = {x}\n' for name, x in zip(GAINS, (5.0, 5.25, 5.7, 8.0), strict=True)
)
NOON = datetime.fromisoformat("2026-06-01T12:00+02:00")


@pytest.fixture
def no_certificates(monkeypatch):
    """Drawing one takes longer than all else here, and other tests look at them."""
    monkeypatch.setattr("wavetank.analysis.write_certificate", lambda _, path: path)


def set_flume(hours=0.0, more="", **of_d):
    """An empty flume, so the true Kt is 1."""
    flaws = {name: f"gain = {gain}, drift = 0.0" for name, gain in GAINS.items()}
    flaws["D"] = ", ".join(f"{key} = {value}" for key, value in ({"gain": GAINS["D"], "drift": 0.0} | of_d).items())
    lines = "".join(f"probes.{name} = {{{own}}}\n" for name, own in flaws.items())
    Path("tank.toml").write_text(f"{TANK}[device.simulated]\nrealtime = false\nhours = {hours}\n{lines}{more}")


def codes(result):
    return [warning.code for warning in result.warnings]


def test_simulated_gains_are_recovered_and_hysteresis_is_reported(command):
    set_flume(hysteresis=0.0008)
    code, output, errors = command("calibrate", "run", "--json", "--operator", "Ana", "--temperature", 18.5)
    document = json.loads(output)
    assert (code, document["simulated"], "Point 21 of 21" in errors) == (0, True, True)
    assert {name: curve["gain"] for name, curve in document["probes"].items()} == approx(GAINS, rel=0.002)
    assert [curve["hysteresis"] for curve in document["probes"].values()] == approx([0, 0, 0, 0.0008], abs=4e-5)
    assert [warning["code"] for warning in document["warnings"]] == ["hysteresis"]
    (kept,) = read_history("calibrations").calibrations
    assert (kept.to_dict(), kept.operator, kept.water_temperature) == (document, "Ana", 18.5)


@pytest.fixture
def drifting(command):
    """D's gain moves by 4 % in four hours. The run is half way, and knows only the first calibration."""
    drift = 1.04**0.25 - 1
    set_flume(0.0, drift=drift)
    assert command("calibrate", "run")[0] == 0
    set_flume(2.0, drift=drift)
    assert command("record", "--duration", 50, "--out", "runs/run.h5")[0] == 0
    alone = analyse("runs/run.h5")
    set_flume(4.0, drift=drift)
    assert command("calibrate", "run")[0] == 0
    return alone, *sorted(Path("calibrations").glob("*.json"))


def test_drift_between_two_calibrations(drifting, command):
    alone, first, _ = drifting
    named = json.loads(command("analyse", "runs/run.h5", "--calibration", first, "--json")[1])
    assert alone.kt.value == named["kt"]["value"] == approx(0.98, abs=0.003)
    result = analyse("runs/run.h5")
    assert result.kt.value == approx(1, abs=0.005)
    assert [part["weight"] for part in result.provenance["calibration"]["D"]["calibrations"]] == approx(
        [0.5] * 2, abs=0.01
    )
    # Half the difference is in Kt's uncertainty, and none of it in the incident height's.
    assert result.kt.budget["gain"] == approx(0.02, rel=0.1)
    assert result.incident_height.budget["gain"] < 0.002 * 0.04 < alone.incident_height.budget["gain"]
    assert codes(result) == codes(alone)
    Path("c.toml").write_text('[[group]]\nname = "filled"\nfiles = "runs"\ndepth = 0.601\nstructure = "none"\n')
    (row,) = run_campaign("c.toml", "out").runs
    assert row["kt_u95"] == approx(result.kt.u95, rel=0.05), "another depth states no other key"


def test_what_is_applied_travels_with_the_run_and_can_be_undone(drifting, command):
    alone, _, second = drifting
    raw, blended = read_record("runs/run.h5"), analyse("runs/run.h5").kt.value
    assert "interpolated between" in command("calibrate", "apply", "runs/*.h5")[1]
    assert command("calibrate", "apply", "runs/run.h5", "--calibration", second)[0] == 0
    shutil.rmtree("calibrations")
    assert analyse("runs/run.h5").kt.value == approx(1.02, abs=0.003)
    for kt in (blended, alone.kt.value):
        assert command("calibrate", "apply", "runs/run.h5", "--undo")[0] == 0
        assert analyse("runs/run.h5").kt.value == kt
    assert "none to undo" in command("calibrate", "apply", "runs/run.h5", "--undo")[2]
    now = read_record("runs/run.h5")
    assert (np.array_equal(now.values, raw.values), now.run) == (True, raw.run)


def test_a_crash_while_applying_harms_no_run(drifting, monkeypatch):
    before = Path("runs/run.h5").read_bytes()

    def crash(file):
        assert Path("runs/run.h5").read_bytes() == before, "the copy is amended by now, and the run is not"
        raise KeyboardInterrupt

    channel_datasets = run_file.channel_datasets
    monkeypatch.setattr(
        run_file, "channel_datasets", lambda file: crash(file) if "amendments" in file.attrs else channel_datasets(file)
    )
    with pytest.raises(KeyboardInterrupt):
        apply_calibration("runs/run.h5")
    assert (Path("runs/run.h5").read_bytes(), [path.name for path in Path("runs").iterdir()]) == (before, ["run.h5"])


def test_check_history_and_age(command):
    set_flume(drift=0.01)
    assert "current calibration is missing" in command("calibrate", "check")[2]
    command("calibrate", "run", "--temperature", 15)
    assert command("calibrate", "check")[0] == 0
    set_flume(5.0, drift=0.01)
    code, output, _ = command("calibrate", "check", "--json")
    probes = json.loads(output)["probes"]
    assert (code, [probe["passed"] for probe in probes.values()]) == (1, [True, True, True, False])
    assert probes["D"]["gain_change"] == approx(1.01**5 - 1, abs=0.001)
    assert command("calibrate", "check", "--levels", 0, "--unit", "mm", "--probes", "a")[0] == 0
    errors = command("record", "--duration", 30)[2]
    assert ("5.0 hours old" in errors, "The calibration of D has failed a check" in errors) == (True, True)
    assert {"old_calibration", "check_failed"} <= set(codes(analyse("run-001.h5")))
    command("calibrate", "run", "--probes", "D", "--temperature", 17)
    assert "check_failed" not in codes(analyse("run-001.h5"))
    Path("calibrations/torn.json").write_text('{"format": 1, "pro')
    code, output, _ = command("calibrate", "history")
    assert (code, "+5.1" in output, "torn.json" in output) == (0, True, True)
    assert Path("calibrations/drift.png").stat().st_size > 10_000


def test_an_interrupted_calibration_resumes_and_a_dead_probe_costs_no_other(command):
    set_flume(more='faults = [{kind = "unplugged", at = 60.0}]')
    code, _, errors = command("calibrate", "run", "--move", "water")
    assert (code, "points so far are saved" in errors, read_history("calibrations").calibrations) == (2, True, ())
    assert "--restart" in command("calibrate", "run", "--probes", "A")[2]
    set_flume(9.0)
    assert "hours old" in command("calibrate", "run")[2]
    set_flume()
    code, output, errors = command("calibrate", "run", "--json")
    assert ("Resuming" in errors, "Point 1 of" in errors, "Bring the water" in errors) == (True, False, True)
    assert {name: curve["gain"] for name, curve in json.loads(output)["probes"].items()} == approx(GAINS, rel=0.002)
    set_flume(more='faults = [{kind = "stuck", probe = "B"}]')
    code, output, errors = command("calibrate", "run", "--json")
    assert (code, list(json.loads(output)["probes"]), "Resuming" in errors) == (1, ["A", "C", "D"], False)
    assert "equal voltages" in json.loads(output)["warnings"][0]["message"]


def test_with_an_operator_on_another_driver(command, monkeypatch):
    """A replay stands for the tank. The second level is set wrongly at first, and redone at the end."""
    levels = np.repeat([0.05, 0.01, -0.05, 0.0, 0.05, 0.0], 600)
    time = np.arange(levels.size) / 50
    levels += 0.004 * np.exp(-(time % 12)) * np.sin(6 * time) + np.random.default_rng(0).normal(0, 1e-4, time.size)
    np.savetxt("tank-day.csv", np.column_stack([time, levels / 0.03]), delimiter=",", header="t,A [V]")
    Path("tank.toml").write_text('[tank]\ndepth = 0.6\n[[probe]]\nname = "A"\nx = 5.0')
    monkeypatch.setattr("wavetank.tank.drivers.replay.MAX_BLOCK_VALUES", 25)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n9\n\n\n\n2\n\n\n"))
    options = ["--replay", "tank-day.csv", "--fast", "--levels", 5, 0, -5, "--unit", "cm", "--json"]
    code, output, errors = command("calibrate", "run", *options)
    assert (code, "Set the probes (A) 50 mm BELOW their zero" in errors, "poor" in errors) == (0, True, True)
    curve = json.loads(output)["probes"]["A"]
    assert (curve["gain"], curve["verdict"]) == (approx(0.03, rel=0.002), "good")
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    assert "--unattended" in command("calibrate", "run", *options)[2]


def test_no_point_is_taken_while_there_are_waves(command):
    set_flume()
    with Stream(read_tank("tank.toml")) as stream:
        procedure = GuidedCalibration(stream, [0.0, 0.05])
        stream.flume.start_paddle(0)
        stream.wait(20)
        procedure.ready()
        stream.wait(6)
        look = procedure.look()
        assert (look.taken, look.restless, look.unrest) == (False, tuple(GAINS), approx(0.02, rel=0.05))
        assert procedure.look(anyway=True).taken


def exact(gains, time=NOON, span=0.1):
    levels = np.linspace(-span, span, 5)
    return fit_calibration(levels, {name: levels / gain + 1 for name, gain in gains.items()}, time=time)


@pytest.fixture
def foreign(command):
    """40 mm waves at one probe of 0.03 m/V, on still water that has since risen by 20 mm."""
    time = np.arange(2000) / 50
    level = 0.02 + 0.02 * np.sin(2 * np.pi * time) * np.clip(time - 8, 0, 1)
    np.savetxt("old.csv", np.column_stack([time, level / 0.03 + 1, level]), delimiter=",", header="t,WP 1,B [m]")
    Path("tank.toml").write_text('[tank]\ndepth = 0.6\n[[probe]]\nname = "wp1"\nx = 5.0\nreversed = true')


def test_another_programs_file_in_volts(foreign, command):
    original = Path("old.csv").read_bytes()
    for hours, gain in ((0, 0.0297), (4, 0.0309), (8, 0.05)):
        add_to_history(exact({"WP 1": gain}, NOON + timedelta(hours=hours)), "calibrations")
    assert "--time" in command("analyse", "old.csv", "--calibration", "calibrations")[2]
    assert command("calibrate", "apply", "old.csv", "--time", "2026-06-01T13:00+02:00")[0] == 0
    probe = analyse("old.csv").probes["wp1"]
    assert (probe.crest_mean, probe.trough_mean, probe.still_water) == approx((0.02, -0.02, 0.02), abs=1e-5)
    assert (calibrated("old.csv").values[0, 0], Path("old.csv").read_bytes()) == (approx(0.02), original)
    assert "calibration_jump" in command("calibrate", "apply", "old.csv", "--time", "2026-06-01T18:00+02:00")[2]
    Path("old.csv").write_bytes(original[: original.rindex(b"\n", 0, -1)])
    assert read_record("old.csv").warnings[0].code == "record_changed"


def test_doubts_about_a_calibration_are_said(foreign):
    assert "beyond_calibration" not in codes(analyse("old.csv", calibration=exact({"wp1": 0.03}, span=0.04)))
    result = analyse("old.csv", calibration=exact({"wp1": 0.03}, span=0.03))
    assert "10.0 mm beyond" in next(w.message for w in result.warnings if w.code == "beyond_calibration")
    levels = np.linspace(-0.1, 0.1, 6)
    poor = fit_calibration(levels, {"wp1": levels / 0.03 + 1 + [0, 0.3, -0.3, 0.3, -0.3, 0]})
    result, curve = analyse("old.csv", calibration=poor), poor.probes["wp1"]
    assert "poor_calibration" in codes(result)
    assert result.incident_height.u95 > 0.04 * curve.gain_u95 / curve.gain > 0.004


def test_a_calibrations_own_doubts_reach_the_result(foreign, command):
    two = fit_calibration([-0.1, 0.1], {"WP 1": [-2.0, 4.0]})
    assert "doubtful_calibration" in codes(analyse("old.csv", calibration=two))
    months = [exact({"wp1": 0.03}, NOON + timedelta(days=days)) for days in (0, 90)]
    assert "old_calibration" in codes(analyse("old.csv", calibration=months))
    Path("table.csv").write_text("level,wp1\n-6,-1\n0,1\n6,3\n")
    assert "Warning" not in command("calibrate", "fit", "table.csv", "--unit", "cm", "--save")[1]
    assert "3 mm/V, but had 30" in command("calibrate", "fit", "table.csv", "--unit", "mm", "--save")[1]
    assert "unlikely_gain" in command("calibrate", "set", "--gain", "wp1=30")[1]
    assert "too_high" in codes(calibrated("old.csv", calibration=exact({"wp1": 30.0}, span=50)))


def test_a_probe_that_was_forgotten_is_named_at_its_point(command):
    set_flume(more='waves = "none"')
    with Stream(read_tank("tank.toml")) as stream:
        procedure, set_level, looks = (
            GuidedCalibration(stream, [0.05, 0.0, -0.05, 0.0, 0.05]),
            stream.flume.set_level,
            [],
        )
        stream.flume.set_level = lambda probes, level: set_level("ACD" if len(looks) == 1 else probes, level)
        while procedure.step is not None:
            procedure.ready()
            looks.append(await_point(procedure, 30))
        assert [look.unchanged_probes for look in looks] == [(), ("B",), (), (), ()]
        assert "Probe B read the same at point 2" in procedure.fitted().warnings[0].message


def test_a_probe_missing_from_the_calibration(foreign, command):
    write_calibration(exact({"other": 0.03}), "c.json")
    assert "missing from the calibration" in command("analyse", "old.csv", "--calibration", "c.json")[2]
    record = Record.from_arrays(dict.fromkeys(["other", "Z"], np.sin(np.arange(999) / 8)), rate=50, unit="V")
    result = analyse(record, make_tank(depth=1, probes={"other": 4.0, "Z": 4.3}), calibration="c.json")
    assert "The calibration is missing Z: it has only other" in result.warnings[0].message
    assert (result.probes["Z"].height_mean, result.probes["other"].height_mean) == (None, approx(0.06, rel=0.01))
    with pytest.raises(InputError, match="The calibration is missing Z"):
        analyse(record, make_tank(depth=1, probes={"Z": 4.3}), calibration="c.json")


@pytest.mark.parametrize("kind", ["irregular", "burst"])
def test_a_calibrations_uncertainty_reaches_the_other_kinds_of_run(command, kind):
    set_flume(more=f'waves = "{kind}"')
    command("record", "--duration", 100, "--out", "run.h5")
    now = datetime.now().astimezone()
    pair = [exact(GAINS | {"D": 0.02 * factor}, now + timedelta(hours=h), 0.3) for h, factor in ((-2, 0.97), (2, 1.03))]
    result = analyse("run.h5", calibration=pair)
    assert result.kt.budget["gain"] == approx(0.03, rel=0.2)


def test_typed_gains_serve_real_runs_and_never_simulated_ones(command):
    set_flume()
    assert command("calibrate", "set", "--gain", "A=0.5", "B=-0.5", "--offset", "A=0.1")[0] == 0
    assert read_history("calibrations").calibrations[0].probes["A"].level(2.0) == approx(1.1)
    assert "no probe Z" in command("calibrate", "set", "--gain", "Z=0.5")[2]
    command("record", "--duration", 30)
    assert analyse("run-001.h5").provenance["calibration"]["A"]["method"] == "the simulator's own gain"
    shutil.copy(STORED / "run-1.h5", "real.h5")  # it is older than the calibration, which is then the one after it
    assert calibrated("real.h5").values[:, 0] == approx([0.35, 0.5])


@pytest.mark.parametrize("name", ["applied-1.h5", "applied-1.csv"])
def test_stored_amendments_of_format_1_open_whole(name):
    tank = make_tank(depth=0.6, probes={"A": 7.0, "B": 7.3})
    assert calibrated(STORED / name, tank).values[:, 0] == approx([0.01 + 0.015 + 0.00025, 0.05])


def test_a_withdrawn_calibration_leaves_the_runs_that_were_recorded_with_it(drifting):
    """D's gain is 2 % higher at the second calibration than in the run."""
    first, _ = read_history("calibrations").calibrations
    blended = analyse("runs/run.h5").kt.value
    withdraw_calibration(first, "calibrations")
    assert analyse("runs/run.h5").kt.value == approx(1.02, abs=0.003)
    restore_calibration(first, "calibrations")
    assert analyse("runs/run.h5").kt.value == blended
