"""`match`, and the lag in the wavemaker's calibration, on a simulator whose drive is 20 % weak and 80 ms late."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED
from pytest import approx
from synthetic import cg_of, codes
from wanted_waves import LAG, LIMITS, WEAK, Case, errors_of, matched_twice, random_record

from wavetank.analysis import analyse, calibrate_wavemaker, match_signal
from wavetank.calibration import calibrated
from wavetank.tank import (
    InputError,
    Record,
    generate_signal,
    keep_correction,
    make_tank,
    read_record,
    read_signal,
    record_run,
    write_signal,
)
from wavetank.tank.io.lists_of_tests import read_tests
from wavetank.tank.setup.tank_file import tank_text, with_device
from wavetank.tank.wavemaker.corrections import read_correction
from wavetank.tank.wavemaker.playback.checks import make_playable
from wavetank.theory.flume import Resolution

pytestmark = pytest.mark.usefixtures("converting_here", "command")

ARRAY = {"A": 4.0, "B": 4.25, "C": 4.65}
FOCUSED = Case(0.6, None, 1.25, 4.0, {"waves": "focused", "period": 1.25, "height": 0.03, "focus": 4.0})
TARGET = Case(0.6, None, 1.25, 4.0, {"waves": "target", "series": random_record(1.25, 0.01, 15, 1), "at": 4.0})
SOLITARY = Case(0.3, None, 2.0, 4.0, {"waves": "solitary", "height": 0.03})
REGULAR = Case(0.6, None, 1.25, 4.0, {"waves": "regular", "period": 1.25, "height": 0.04, "duration": 25.0})
SEA = {"waves": "irregular", "period": 1.25, "height": 0.03, "repeat_period": 48, "duration": 120}


def flume(probes=ARRAY, gain=WEAK, stroke=0.4, tank=None, **simulated):
    drive = {"realtime": False, "wavemaker": [[1.0, gain]], "lag": LAG, "beach": 0.0}
    wavemaker = {"kind": "piston", "stroke": stroke, "speed": 1.0}
    return make_tank(
        depth=0.6, probes=probes, wavemaker=wavemaker, device={"simulated": drive | simulated}, **tank or {}
    )


def played(signal, tank):
    return record_run(f"run{len(list(Path().glob('*.h5')))}.h5", tank, play=signal, confirmed=True)


def within_limits(errors):
    return all(abs(error) < LIMITS[name] for name, error in errors.items())


@pytest.mark.parametrize("case", [FOCUSED, TARGET, SOLITARY, REGULAR], ids=lambda case: case.options["waves"])
def test_two_rounds_in_linear_water(case):
    signal = matched_twice(case, ".", nonlinear=False, probes=ARRAY if case is REGULAR else None)
    errors = errors_of(case, signal, weak=True, linear=True)
    assert within_limits(errors), errors
    first, second = signal.about["rounds"]
    assert (first["error"] > 0.19, second["error"] < 0.07, codes(signal)) == (True, True, {"matched_on_simulator"})
    if case is not SOLITARY:
        assert (first["height"], first["lag"], second["lag"]) == approx((WEAK - 1, LAG, 0), abs=0.01)


def test_a_solitary_wave_whose_push_outgrows_half_the_stroke_starts_from_the_back():
    # The push is √(16 H h/3) = 0.179 m, and 0.224 m for this drive.
    tank = flume({"A": 1.0})
    first = generate_signal(tank, waves="solitary", height=0.01)
    second = match_signal(played(first, tank))
    assert (first.displacement.min(), second.displacement.min()) == approx((0, -0.112), abs=0.008)
    third = match_signal(played(second, tank))
    assert np.ptp(third.displacement) == approx(0.224, rel=0.04)


def test_two_rounds_for_a_steep_group_in_nonlinear_water():
    case = replace(FOCUSED, options=FOCUSED.options | {"height": 0.12})
    errors = errors_of(case, matched_twice(case, ".", nonlinear=True), weak=True, resolution=Resolution(4, 32, 36))
    assert within_limits(errors), errors


@pytest.mark.parametrize("x", [4.25, 5.5], ids=["at a probe", "at the wall"])
def test_before_a_wall_the_incident_wave_is_matched(x):
    case = replace(FOCUSED, x=x, options=FOCUSED.options | {"focus": x})
    tank = flume(tank={"structure": {"kind": "wall", "x": 5.5}}, paddle=0.0)
    signal = generate_signal(tank, **case.options)
    for _ in range(2):
        signal = match_signal(played(signal, tank))
    errors = errors_of(case, signal, weak=True, linear=True)
    assert within_limits(errors), errors
    assert ("no_probe_there" in codes(signal)) == (x == 5.5)


def test_one_probe_cannot_take_out_a_structures_echo():
    tank = flume({"A": 4.0}, tank={"structure": {"kind": "wall", "x": 5.0}})
    with pytest.raises(InputError, match="echo"):
        match_signal(played(generate_signal(tank, **FOCUSED.options), tank))


def test_a_sea_gets_its_spectrum_at_the_toe(command):
    layout = {"bed": [[5.0, 0.6], [12.0, 0.25]], "structure": {"kind": "wall", "x": 12.0}}
    tank = flume(tank=layout, paddle=0.0, wavemaker=[[0.5, 0.7], [1.5, 1.1]])
    run = played(generate_signal(tank, **SEA), tank)
    code, output, _ = command("match", run, "--at", "toe", "--out", "second.csv")
    assert (code, output.startswith("SIMULATED. run0.h5 is"), "off at x = 12 m" in output) == (0, True, True)
    incident = analyse(played(read_signal("second.csv"), tank), band=(0.4, 2.4)).sea.incident
    shoaling = np.array([cg_of(2 * np.pi * f, 0.6) / cg_of(2 * np.pi * f, 0.25) for f in incident.frequency])
    at_toe = incident.density * shoaling
    assert 4 * np.sqrt(at_toe.sum() / 48) == approx(0.03, rel=0.015)
    # JONSWAP's density at 1.5 times its peak frequency is 1.5^-5 exp(1.25 (1 - 1.5^-4))/3.3 of that at the peak.
    ratio = np.interp(1.2, incident.frequency, at_toe) / np.interp(0.8, incident.frequency, at_toe)
    assert ratio == approx(0.1088, rel=0.06)


def test_a_run_of_the_labs_own_controller_gives_amplitudes_and_no_lag(command):
    tank = flume(tank={"record": {"rate": 100.0}})
    Path("tank.toml").write_text(tank_text(tank))
    signal = generate_signal(tank, **FOCUSED.options)
    write_signal(signal, "first.csv")
    levels = calibrated(played(signal, tank)).values[:, 137:]
    np.savetxt("theirs.csv", levels.T, delimiter=",", header="A [m],B [m],C [m]", comments="")
    assert "with --signal" in command("match", "theirs.csv")[2]
    answer = json.loads(command("match", "theirs.csv", "--signal", "first.csv", "--json")[1])
    assert (answer["rounds"][0]["height"], answer["rounds"][0]["lag"]) == (approx(WEAK - 1, abs=0.01), None)
    assert abs(errors_of(FOCUSED, read_signal("matched.csv"), weak=True, linear=True)["crest"]) < 0.03
    assert calibrate_wavemaker("theirs.csv", signal="first.csv").lag is None


@pytest.mark.parametrize("kind", ["dead", "stuck", "clipping", "lost"])
def test_a_faulty_probe_corrects_nothing(command, kind):
    tank = flume(
        height=0.01, faults=[{"kind": kind, "at": 18.0, "seconds": 10.0} | ({} if kind == "lost" else {"probe": "A"})]
    )
    code, _, errors = command("match", played(generate_signal(tank, **FOCUSED.options), tank))
    assert (code, "corrects nothing" in errors, Path("matched.csv").exists()) == (2, True, False), errors


def test_other_waves_or_a_stopped_signal_correct_nothing():
    tank = flume()
    run = calibrated(played(generate_signal(tank, **FOCUSED.options), tank))
    theirs = Record.from_arrays(dict(zip(ARRAY, run.values, strict=True)), rate=100, unit="m")
    for options in (FOCUSED.options | {"period": 0.9}, FOCUSED.options | {"period": 1.1}, TARGET.options):
        with pytest.raises(InputError, match="does not contain the waves"):
            match_signal(theirs, tank, signal=generate_signal(tank, **options))
    with pytest.raises(InputError, match="only target, focused"):
        match_signal(theirs, tank, signal=generate_signal(tank, waves="burst", period=1.0, height=0.02))
    with pytest.raises(InputError, match="another program's"):
        match_signal(theirs, tank, signal=replace(generate_signal(tank, **FOCUSED.options), about={}))
    stopped = replace(run, warnings=(replace(run.warnings[0], code="signal_stopped"),))
    with pytest.raises(InputError, match="Play the signal to its end"):
        match_signal(stopped)


def test_chained_rounds_cannot_grow_the_stroke_without_bound():
    """Here the drive grows weaker in each round, as if the waves broke."""
    first = signal = generate_signal(flume(), **FOCUSED.options)
    for gain in (0.75, 0.56):
        signal = match_signal(played(signal, flume(gain=gain)))
    assert (signal.stroke / first.stroke, signal.duration - first.duration) == approx((1.72, 2), abs=0.06)
    with pytest.raises(InputError, match="the limit is a factor of 2"):
        match_signal(played(signal, flume(gain=0.42)))


def test_a_corrected_signal_passes_the_limits_and_is_never_played_for_real(command):
    first = generate_signal(flume(), **FOCUSED.options)
    code, _, errors = command("match", played(first, flume(stroke=1.1 * first.stroke)))
    assert (code, "needs stroke" in errors, Path("matched.csv").exists()) == (2, True, False)
    assert command("match", played(first, flume()))[0] == 0
    with pytest.raises(InputError, match="matched on the simulated flume"):
        make_playable(read_signal("matched.csv"), with_device(flume(), "nidaqmx"))


@pytest.mark.parametrize("options", [REGULAR.options, SEA], ids=["regular", "sea"])
def test_the_calibration_learns_the_lag(options):
    tank = flume(beach=0.1)
    correction = calibrate_wavemaker(played(generate_signal(tank, **options), tank))
    assert (correction.overall, correction.lag) == (approx(WEAK, abs=0.02), approx(LAG, abs=0.005))
    assert read_correction(keep_correction(correction, tank)) == correction
    assert errors_of(TARGET, generate_signal(tank, **TARGET.options), weak=True, linear=True)["rms"] < 0.04


def test_a_rehearsed_signal_gets_the_calibration_afterwards():
    tank = flume()
    folder = Path("calibrations/wavemaker")
    folder.mkdir(parents=True)
    (folder / "0001.json").write_bytes((STORED / "correction-2.json").read_bytes())
    corrected, plain = (
        generate_signal(tank, rehearse=True, uncorrected=each, **REGULAR.options) for each in (False, True)
    )
    driven = WEAK * np.interp(plain.time - LAG, corrected.time, corrected.displacement[0])
    assert driven == approx(plain.displacement[0], abs=0.01 * plain.stroke)
    assert (corrected.warnings, corrected.about["corrections"]) == ((), ["0001.json"])


def test_a_list_matches_its_tests_and_goes_on_where_it_stopped(command, quick):
    Path("tank.toml").write_text(tank_text(flume()))
    record = TARGET.options["series"]
    np.savetxt("wave.csv", np.c_[record.time, record.values[0]], delimiter=",", header="time [s],eta [m]", comments="")
    rows = [
        "name,waves,period,height,focus,series,at,rehearse",
        "f,focused,1.25,0.03,4,A,,no",
        "t,target,,,,wave.csv,4,",
    ]
    Path("tests.csv").write_text("\n".join(rows))
    assert read_tests(Path("tests.csv"))[0].labels == (("series", "A"),)
    run = ["record", "--tests", "tests.csv", "--out", "runs", "--yes", "--fast", "--json"]
    assert [row["rejected"] for row in json.loads(command(*run)[1])["runs"]] == [False, False]
    again = json.loads(command(*run, "--tries", 3)[1])["runs"]
    assert [(Path(row["file"]).stem, row["rejected"]) for row in again] == [("f-1-try2", False), ("t-1-try2", False)]
    assert within_limits(errors_of(TARGET, read_signal("runs/t-1-try2.h5"), weak=True, linear=True))
    assert read_record("runs/t-1.h5").run.labels["series"] == "wave.csv"
    assert "samples" not in analyse("runs/t-1.h5").provenance["record"]["run"]["signal"]["target"]


def test_a_probe_of_an_earlier_run_is_a_target(command):
    tank = flume(gain=1.0, lag=0.0)
    Path("tank.toml").write_text(tank_text(tank))
    first = generate_signal(tank, **FOCUSED.options)
    assert command("generate", "target", "--series", played(first, tank), "--column", "A", "--at", 4)[0] == 0
    second = read_signal("signal.csv")
    again = np.interp(first.time + second.about["arrival_time"], second.time, second.displacement[0])
    assert again == approx(first.displacement[0], abs=0.02 * first.stroke)
