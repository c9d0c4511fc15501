"""Which calibration or gain each probe and channel gets."""

import json
import random
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED
from pytest import approx
from synthetic import k_of

from wavetank.analysis import analyse
from wavetank.calibration import (
    Calibration,
    Curve,
    InputError,
    add_to_history,
    apply_calibration,
    calibrated,
    undo_calibration,
)
from wavetank.tank import Record, export_record, make_tank, read_record
from wavetank.tank.setup.tank_file import parse_tank
from wavetank.tank.storage.amending import amend

pytestmark = pytest.mark.usefixtures("converting_here", "command")

NAMES = ("A", "B", "C", "heave")
TANK_GAIN = 0.02
TANK = """
probe = [{name = "A", x = 5.0, gain = 0.02}, {name = "B", x = 5.3, gain = 0.02}, {name = "C", x = 8.0, gain = 0.02}]
channel = [{name = "heave", kind = "motion", axis = "z", unit = "m", gain = 0.02}]
tank = {depth = 0.6}
"""
PHASE = 2 * np.pi * np.arange(1500) / 50
NOON = datetime.fromisoformat("2026-06-01T12:00+02:00")


def calibration_of(gains, time=NOON, simulated=False, inputs=None):
    curves = {name: Curve(gain=gain, offset=0.0, input=(inputs or {}).get(name)) for name, gain in gains.items()}
    return Calibration(id=f"{time} {gains}", time=time, simulated=simulated, probes=curves)


def write_csv(rows=5):
    Path("tank.toml").write_text(TANK)
    lines = [f"{n / 10},1,1,1,1\n" for n in range(rows)]
    Path("run.csv").write_text("time [s],A [V],B [V],C [V],heave [V]\n" + "".join(lines))
    return "run.csv"


def write_run(command):
    """Return the file and the middle of its run."""
    Path("tank.toml").write_text(TANK + "device = {simulated = {realtime = false}}")
    assert command("record", "--duration", 1, "--out", "run.h5")[0] == 0
    log = read_record("run.h5").run
    return "run.h5", log.started + (log.ended - log.started) / 2


def gains_in(path, named=None):
    """Return the gain of each column that comes out in metres."""
    raw = read_record(path)
    converted = calibrated(path, calibration=named)
    rows = [row for row, channel in enumerate(converted.channels) if channel.unit == "m"]
    return {raw.channels[row].name: converted.values[row].sum() / raw.values[row].sum() for row in rows}


def at_the_run(sittings):
    """The model: for sittings of (hours from the run, gains), interpolate each probe's own gains in time."""
    gains = {}
    for name in NAMES:
        own = sorted((hours, each[name]) for hours, each in sittings if name in each)
        if own:
            gains[name] = np.interp(0, *zip(*own, strict=True))
    return gains


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["run", "csv"])
def test_a_probe_gets_what_was_last_applied_to_it(command, kind, seed):
    chance = random.Random(seed)
    path, middle = write_run(command) if kind == "run" else (write_csv(), NOON)

    def some_sittings(most):
        """Gains within one source differ by less than a jump, and sources differ by much more."""
        usual = chance.uniform(0.01, 0.05)
        sittings = []
        for _ in range(chance.randint(1, most)):
            names = chance.sample(NAMES, chance.randint(1, len(NAMES)))
            sittings.append((chance.uniform(-3, 3), {name: usual * chance.uniform(0.96, 1.04) for name in names}))
        return sittings

    def made(sittings):
        return [calibration_of(gains, middle + timedelta(hours=hours), kind == "run") for hours, gains in sittings]

    history = some_sittings(4)
    for calibration in made(history):
        add_to_history(calibration, "calibrations")
    at_first = dict.fromkeys(NAMES, TANK_GAIN) | (at_the_run(history) if kind == "run" else {})
    states = [at_first]
    for _ in range(10):
        action = chance.choice(["apply", "apply", "apply the history", "undo"])
        if action == "undo" and len(states) > 1:
            undo_calibration(path)
            states.pop()
        else:
            sittings = history if action == "apply the history" else some_sittings(3)
            # A file with no date is given its time only once.
            time = NOON if kind == "csv" and len(states) == 1 else None
            methods, _ = apply_calibration(path, None if sittings is history else made(sittings), time=time)
            states.append(states[-1] | at_the_run(sittings))
            assert {name for name in NAMES if "not part" not in methods[name]} == set(at_the_run(sittings))
        assert gains_in(path) == approx(states[-1])
        named = some_sittings(1)
        assert gains_in(path, made(named)) == approx(states[-1] | at_the_run(named))


def test_the_released_versions_applies_add_up_too():
    path = write_csv()
    for gains in ({"A": 0.03, "B": 0.03}, {"B": 0.04}):
        stored = {"format": 1, "calibrations": [calibration_of(gains).to_dict()], "recorded": None}
        amend(read_record(path), "calibration", stored)
    assert gains_in(path) == approx({"A": 0.03, "B": 0.04, "C": 0.02, "heave": 0.02})


def waves_and(label, values):
    """Return a record of 40 mm waves of 1 s at A and B, in 0.6 m of water, and one more column."""
    lag = 0.3 * k_of(2 * np.pi, 0.6)
    return Record.from_arrays({"A [V]": np.sin(PHASE), "B [V]": np.sin(PHASE - lag), label: values}, rate=50)


def tank_with(**channel):
    probes = 'probe = [{name = "A", x = 5.0, gain = 0.02}, {name = "B", x = 5.3, gain = 0.02}]'
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in channel.items())
    return parse_tank(f"{probes}\n[tank]\ndepth = 0.6\n[[channel]]\nx = 5.0\n{keys}", "tank.toml")


def test_an_analysis_gives_a_channel_its_applied_calibration_when_another_is_named():
    export_record(waves_and("heave [V]", np.sin(PHASE)), "run.csv")
    tank = tank_with(name="heave", kind="motion", axis="z", unit="mm")
    apply_calibration("run.csv", calibration_of({"heave": 0.01}), tank=tank)
    result = analyse("run.csv", tank, calibration=calibration_of({"A": 0.02}))
    assert result.channels["heave"].rao.value == approx(0.01 / 0.02, rel=0.005)


def test_a_changed_file_does_not_fall_back_on_another_gain():
    apply_calibration(write_csv(), calibration_of({"A": 0.03, "B": 0.03, "heave": 0.03}))
    path = write_csv(rows=6)
    assert gains_in(path) == approx({"C": 0.02})
    apply_calibration(path, calibration_of({"A": 0.04}))
    assert gains_in(path) == approx({"A": 0.04, "C": 0.02})
    assert "record_changed" in [warning.code for warning in calibrated(path).warnings]
    Path("run.csv.wavetank.json").unlink()
    assert gains_in(path) == approx(dict.fromkeys(NAMES, 0.02))


@pytest.mark.parametrize(
    ("before", "after", "wanted"), [(-1, 48, 0.03), (-48, 1, 0.06), (-1, 1, None), (-48, 48, None)]
)
def test_across_a_jump_only_a_calibration_that_alone_is_valid_is_used(before, after, wanted):
    pair = [calibration_of({"A": gain}, NOON + timedelta(hours=h)) for h, gain in ((before, 0.03), (after, 0.06))]
    methods, notices = apply_calibration(write_csv(), pair, time=NOON)
    assert gains_in("run.csv").get("A") == approx(wanted)
    assert [notice.code for notice in notices] == ["calibration_jump"]
    assert ("no calibration" in methods["A"]) == (wanted is None)


def test_a_simulated_history_is_not_applied_to_a_real_file():
    add_to_history(calibration_of({"A": 0.03}, simulated=True), "calibrations")
    with pytest.raises(InputError, match="no calibration history"):
        apply_calibration(write_csv())


def test_a_history_with_the_inputs_exchanged_is_not_trusted(command):
    path, middle = write_run(command)
    gains = {"A": 0.03, "B": 0.04, "C": 0.05}
    calibration = calibration_of(gains, middle, True, {"A": "ai1", "B": "ai0", "C": "ai7"})
    add_to_history(calibration, "calibrations")
    record = read_record(path)
    record = replace(record, channels=tuple(replace(c, input=f"ai{n}") for n, c in enumerate(record.channels)))
    assert [channel.unit for channel in calibrated(record).channels[:3]] == ["V", "V", "m"]
    assert [channel.unit for channel in calibrated(record, calibration=calibration).channels[:3]] == ["m"] * 3


def with_a_load_cell(header, **keys):
    """Return a record and a tank with a column that swings by 2 about 12."""
    return waves_and(f"Fx [{header}]", 12 + 2 * np.sin(PHASE)), tank_with(name="Fx", kind="force", unit="N", **keys)


@pytest.mark.parametrize("line", [{"gain": 50.0, "offset": -200.0}, {"points": [[4, 0], [20, 800]]}])
@pytest.mark.parametrize("header", ["V", "mV", "mV/V", "V/V", "mA", "A", "counts", "µε", "digits", "mm"])
def test_a_channels_gain_is_for_whatever_its_column_is_in(header, line):
    record, tank = with_a_load_cell(header, **line)
    size = 0.001 if header == "mV" else 1
    assert analyse(record, tank).channels["Fx"].rao.value == approx(100 * size / 0.02, rel=0.005)
    converted = calibrated(record, tank)
    assert (converted.channels[2].unit, converted.values[2, 0]) == ("N", approx(600 * size - 200))
    assert analyse(converted, tank).channels["Fx"].rao.value == approx(100 * size / 0.02, rel=0.005)


def test_a_column_that_is_a_force_already_keeps_its_own_unit():
    record, tank = with_a_load_cell("kN", gain=50.0)
    assert analyse(record, tank).channels["Fx"].rao.value == approx(2000 / 0.02, rel=0.005)


@pytest.mark.parametrize("header", ["V", "mV/V", "mA"])
def test_a_raw_signal_with_no_gain_is_not_taken_for_newtons(header):
    result = analyse(*with_a_load_cell(header))
    assert result.channels["Fx"].rao is None
    assert any("has no calibration" in warning.message for warning in result.warnings)


@pytest.mark.parametrize(("label", "keys"), [("A [mA]", {}), ("A [counts]", {}), ("A", {"unit": "mA"})])
def test_a_probes_gain_is_for_whatever_its_column_is_in(label, keys):
    record = Record.from_arrays({label: [4.0, 20.0]}, rate=50)
    tank = make_tank(depth=0.6, probes={"A": {"x": 5.0, "gain": 0.01, "offset": -0.04} | keys})
    assert calibrated(record, tank).values[0] == approx([0, 0.16])
    with pytest.raises(InputError, match=r"`gain` in metres per (mA|counts)"):
        calibrated(record, make_tank(depth=0.6, probes={"A": {"x": 5.0} | keys}))
    with pytest.raises(InputError, match="a calibration is for volts"):
        calibrated(record, tank, calibration_of({"A": 0.03}))


@pytest.mark.parametrize("label", ["A", "A [V]", "A [mA]"])
def test_a_probe_with_both_a_length_and_a_gain_is_asked_about(label):
    tank = make_tank(depth=0.6, probes={"A": {"x": 5.0, "unit": "mm", "gain": 20.0}})
    with pytest.raises(InputError, match="and also a gain"):
        calibrated(Record.from_arrays({label: [1.0, 2.0]}, rate=50), tank)


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [({"unit": "V", "gain": 0.02}, 0.02), ({"unit": "mm"}, 0.001), ({"unit": "cm", "reversed": True}, -0.01)],
)
@pytest.mark.parametrize("name", ["metres.csv", "metres.parquet", "metres.mat"])
def test_an_export_is_not_converted_a_second_time(keys, wanted, name):
    tank = make_tank(depth=0.6, probes={"A": {"x": 5.0} | keys})
    converted = calibrated(Record.from_arrays({"A": np.ones(20)}, rate=50), tank)
    export_record(converted, name)
    assert [calibrated(each, tank).values[0, 0] for each in (converted, name)] == approx([wanted] * 2)


@pytest.mark.parametrize("name", ["raw.csv", "raw.parquet", "raw.mat"])
def test_the_raw_export_of_a_run_is_still_converted(name):
    tank = make_tank(depth=0.6, probes={"A": {"x": 5.0, "unit": "m", "reversed": True}})
    log = read_record(STORED / "run-1.h5").run
    export_record(replace(Record.from_arrays({"A [m]": np.full(20, 0.01)}, rate=50), run=log), name)
    assert calibrated(name, tank).values[0, 0] == approx(-0.01)


@pytest.mark.parametrize("name", ["metres.parquet", "metres.mat"])
def test_a_stored_export_of_a_run_is_in_metres(name, monkeypatch):
    monkeypatch.setattr("wavetank.tank.io.export._description", lambda _: '{"format": 1, "run": {"id": "a"}}')
    export_record(Record.from_arrays({"A [m]": np.full(20, 0.01)}, rate=50), name)
    tank = make_tank(depth=0.6, probes={"A": {"x": 5.0, "unit": "cm", "reversed": True}})
    assert calibrated(name, tank).values[0, 0] == approx(0.01)
