import io
import json
import signal as signals
import time
from dataclasses import replace
from pathlib import Path

import nicaiu
import numpy as np
import pytest
import xarray
from conftest import STORED
from paddles import WAVEMAKER, on_card, sent
from pytest import approx
from synthetic import codes, jonswap_shape

from wavetank.analysis import analyse, calibrate_wavemaker
from wavetank.tank import (
    InputError,
    Notice,
    Signal,
    generate_signal,
    keep_correction,
    make_tank,
    read_record,
    read_signal,
    record_run,
    write_signal,
)
from wavetank.tank.acquisition.recording import begin_play
from wavetank.tank.acquisition.stream import Stream
from wavetank.tank.drivers.ni.driver import NiDaqmx
from wavetank.tank.setup.tank_file import tank_text, with_device, with_water
from wavetank.tank.wavemaker.corrections import read_correction
from wavetank.tank.wavemaker.playback.checks import make_playable, playback_question

pytestmark = pytest.mark.usefixtures("converting_here")

WAVEMAKER_GAINS = [[0.4, 0.8], [0.7, 1.3], [1.2, 0.8], [2.0, 1.1]]


def flume(**simulated):
    device = {"simulated": {"realtime": False, "beach": 0.2, "wavemaker": WAVEMAKER_GAINS} | simulated}
    probes = {"A": 6.45, "B": 6.7, "C": 7.1}
    return make_tank(
        depth=0.6, length=21.6, width=1.6, probes=probes, wavemaker=WAVEMAKER, device=device, record={"rate": 25.0}
    )


@pytest.fixture
def waves():
    return generate_signal(on_card(), period=2.0, height=0.1, duration=40, delay=1)


def assert_led_back(card, waves):
    first, back = card.outputs
    assert 0 < first.sent < first.buffer
    assert abs(first.written[0, first.sent - 1]) > 0.5
    assert back.sent == back.buffer
    assert sent(card)[-1] == approx(0, abs=1e-12)
    assert np.abs(np.diff(sent(card)[first.sent - 1 :])).max() * 100 < 0.5 / 4
    assert sent(card)[: first.sent] == approx(waves.displacement[0, : first.sent])


def test_output_and_input_start_together(card, waves, tmp_path):
    def wired_back(inputs, time):
        output = card.outputs[0]
        return output.triggered * np.interp(time * output.rate, np.arange(output.buffer), output.written[0])

    card.signal = wired_back
    run = read_record(record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True))
    assert 0.02 * run.values[0, : waves.time.size] == approx(waves.displacement[0], abs=1e-12)
    assert list(card.outputs[0].channels) == ["Dev1/ao1"]
    assert run.warnings == ()
    assert waves.time.size == 5301
    assert sent(card).size == 5302  # a card may need an even number
    stored = read_signal(tmp_path / "r.h5")
    assert np.array_equal(stored.displacement, waves.displacement)
    assert stored.about == waves.about
    with xarray.open_dataset(tmp_path / "r.h5", group="played", engine="h5netcdf") as played:
        assert np.array_equal(played["paddle_1"], waves.displacement[0])


@pytest.mark.parametrize(("rate", "lowest", "used"), [(100.0, 333.0, 333), (8.0, 0.0, 104)])
def test_at_another_rate_the_signal_keeps_its_times_and_has_no_corners(card, tmp_path, rate, lowest, used):
    def motion(time):
        return 0.1 * np.sin(np.pi * np.minimum(time, 2) / 2) ** 4  # its greatest acceleration is 0.1 π² m/s²

    card.lowest_rate = lowest
    signal = Signal(displacement=motion(np.arange(2 * rate + 1) / rate)[None], rate=rate)
    record_run(tmp_path / "r.h5", on_card(acceleration=1.1), play=signal, confirmed=True)
    time = np.arange(sent(card).size) / card.outputs[0].rate
    assert card.outputs[0].rate == approx(used, abs=0.1)
    assert sent(card) == approx(motion(time), abs=2e-5)
    assert sent(card)[-1] == 0


def test_a_signal_too_coarse_to_have_a_shape_is_refused(card, tmp_path):
    steps = Signal(displacement=np.array([[0, 0.1, -0.1, 0.1, 0]]), rate=1.0)
    with pytest.raises(InputError, match="too low to define"):
        record_run(tmp_path / "r.h5", on_card(), play=steps, confirmed=True)
    assert card.outputs == []


def test_what_is_doubtful_is_said_before_it_is_played():
    flap = generate_signal(on_card(kind="flap", hinge=0.1), period=1.0, height=0.03)
    assert codes(make_playable(flap, on_card(kind="flap", hinge=0.1))) == set()
    assert codes(make_playable(flap, on_card(kind="flap", hinge=0.3))) == {"signal_differs"}
    theirs = replace(generate_signal(on_card(), period=0.6, height=0.05), about={})  # which break at 0.08 m
    higher = replace(theirs, displacement=1.8 * theirs.displacement)
    assert codes(make_playable(theirs, on_card())) == set()
    assert codes(make_playable(higher, on_card())) == {"breaking"}
    assert "TRIGGER COMES at /Dev1/PFI0" in playback_question(flap, with_device(on_card(), trigger="/Dev1/PFI0"))


@pytest.mark.parametrize(
    ("wavemaker", "change", "options", "words"),
    [
        ({"stroke": 0.05}, None, {}, "needs stroke"),
        ({"speed": 0.05}, None, {}, "needs speed.*% as high"),
        ({"volts": 1.0}, None, {}, "needs volts"),
        ({"speed": None}, None, {}, "nothing is played until"),
        ({"gain": None}, None, {}, "needs a gain"),
        ({"channel": None}, None, {}, "one output per segment"),
        ({}, lambda y: y[:, :1050], {}, "from rest"),
        ({}, lambda y: y + 0.01, {}, "from rest"),
        ({}, lambda y: y * np.where(np.arange(y.size) == 1050, -1, 1), {}, "The signal jumps there"),
        ({}, lambda y: y * np.where(np.arange(y.size) == 1050, np.nan, 1), {}, "not numbers"),
        ({}, lambda y: np.vstack([y, y]), {}, "2 columns"),
        ({}, None, {"confirmed": False}, "WILL MOVE"),
        ({}, None, {"duration": 10}, "the run lasts only 10 s"),
    ],
)
def test_what_may_not_be_played_never_reaches_the_card(card, waves, tmp_path, wavemaker, change, options, words):
    signal = replace(waves, displacement=change(waves.displacement)) if change else waves
    with pytest.raises(InputError, match=words):
        record_run(tmp_path / "r.h5", on_card(**wavemaker), play=signal, **{"confirmed": True} | options)
    assert card.outputs == []
    assert list(tmp_path.iterdir()) == []


def test_an_abort_ramps_down_while_the_run_goes_on(card, waves, tmp_path):
    held = Signal(displacement=0.1 * np.sin(np.linspace(0, np.pi, 30_000))[None], rate=100.0)
    card.pause = 0.002
    recorder = begin_play(lambda: Stream(on_card(), play=held), on_card(), held, tmp_path / "r.h5", None)
    with recorder.stream as stream:
        while recorder.seconds < 20:
            time.sleep(0.002)
        stream.real_time = False  # the stand-in's samples come faster, and would pass for a backlog
        recorder.finish()
    assert_led_back(card, held)
    run = read_record(tmp_path / "r.h5")
    assert run.complete is True
    assert "signal_stopped" in codes(run)
    assert "device_warning" not in codes(run)


def test_an_underflow_ramps_down_and_loses_no_sample(card, waves, command):
    Path("tank.toml").write_text(tank_text(on_card()))
    write_signal(waves, "s.csv")
    card.runs_dry = 1050
    code, _, errors = command("record", "--play", "s.csv", "--yes", "--duration", 60, "--out", "r.h5")
    assert_led_back(card, read_signal("s.csv"))
    run = read_record("r.h5")
    assert code == 1
    assert "ran empty" in errors
    assert run.samples == 6000
    assert run.run.gaps == ()
    assert "output_failed" in codes(run)


def test_a_fault_of_the_inputs_brings_the_paddle_to_rest(card, waves, tmp_path):
    card.mishaps = {1050: nicaiu.OVERRUN}
    with pytest.raises(InputError, match="overran"):
        record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    assert_led_back(card, waves)


def test_an_unplugged_card_says_that_it_cannot(card, waves, tmp_path):
    card.mishaps = {1050: nicaiu.REMOVED}
    with pytest.raises(InputError, match="COULD NOT BE RETURNED TO REST"):
        record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    assert read_record(tmp_path / "r.h5").samples == 1050


def test_a_card_that_forgets_how_far_it_got_says_so_at_once(card, waves, tmp_path, caplog):
    card.forgets = True
    card.mishaps = {1050: nicaiu.OVERRUN}
    with pytest.raises(InputError, match="COULD NOT BE RETURNED TO REST"):
        record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    assert len(card.outputs) == 1
    assert "COULD NOT BE RETURNED TO REST" in caplog.text


def test_a_driver_that_fails_to_halt_does_not_hang_the_run(card, waves, tmp_path, monkeypatch):
    monkeypatch.setattr(NiDaqmx, "bring_to_rest", lambda _: 1 / 0)
    card.mishaps = {1050: nicaiu.OVERRUN}
    with pytest.raises(InputError, match=r"COULD NOT BE RETURNED TO REST.*ZeroDivisionError"):
        record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    assert read_record(tmp_path / "r.h5").samples == 1050
    assert card.tasks == {}


def test_ctrl_c_again_and_again_does_not_abandon_the_paddle(card, tmp_path):
    def impatient(inputs, time):
        if time.size and time[0, 0] > 20:
            signals.raise_signal(signals.SIGINT)
        return inputs + 0 * time

    held = Signal(displacement=0.1 * np.sin(np.linspace(0, np.pi, 30_000))[None], rate=100.0)
    card.signal = impatient
    card.pause = 0.002
    card.mishaps = {8000: nicaiu.OVERRUN}  # or the stand-in's haste would pass for a backlog without end
    with pytest.raises(KeyboardInterrupt):
        record_run(tmp_path / "r.h5", on_card(), play=held, confirmed=True)
    assert_led_back(card, held)
    assert card.outputs[0].sent < 8000
    assert read_record(tmp_path / "r.h5").samples > 2000


def test_a_run_that_cannot_be_written_moves_nothing(card, waves, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="file"):
        record_run(tmp_path / "file" / "r.h5", on_card(), play=waves, confirmed=True)
    with pytest.raises(InputError, match="has room for only"):
        record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True, duration=1e13)
    assert card.outputs == []


def test_inputs_that_cannot_start_move_nothing(card, waves, tmp_path):
    card.reserved = True
    with pytest.raises(InputError, match="reserved"):
        record_run(tmp_path / "r.h5", on_card(), play=waves, confirmed=True)
    assert card.outputs == []


@pytest.mark.parametrize(("answer", "moves"), [("", False), ("\n", False), ("y\n", False), ("Yes\n", True)])
def test_the_operator_is_asked(card, waves, command, monkeypatch, answer, moves):
    Path("tank.toml").write_text(tank_text(on_card()))
    write_signal(waves, "s.csv")
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    code, _, errors = command("record", "--play", "s.csv")
    assert code == (0 if moves else 2)
    assert bool(card.outputs) == moves
    assert "not an emergency stop" in errors


def test_two_corrections_bring_the_sea_to_its_target(command):
    tank = flume()
    misses = []
    for n in range(3):
        signal = generate_signal(
            tank, waves="irregular", period=1.4, height=0.05, repeat_period=128, duration=384, seed=n
        )
        run = record_run(f"r{n}.h5", tank, play=signal, confirmed=True)
        result = analyse(run)
        incident = result.sea.incident
        f = np.arange(1, 600) / 128
        target = 0.05**2 / 16 * jonswap_shape(incident.frequency, 1.4, 3.3) * 128 / jonswap_shape(f, 1.4, 3.3).sum()
        strong = target > 0.1 * target.max()
        misses.append(
            (abs(result.incident_height.value / 0.05 - 1), np.abs(incident.density / target - 1)[strong].max())
        )
        keep_correction(calibrate_wavemaker(run), tank)
    height_errors, density_errors = np.transpose(misses)
    assert height_errors[0] > 0.1
    assert density_errors[0] > 0.5
    assert height_errors[2] < 0.02
    assert density_errors[2] < 0.05
    assert result.kr.value == approx(0.2, abs=0.03)
    assert "off_target" not in codes(result)
    for f in (0.6, 0.9, 1.0):  # regular waves are measured before the echoes come, and must not be corrected for them
        plain, corrected = (
            generate_signal(tank, period=1 / f, height=0.04, uncorrected=c).stroke for c in (True, False)
        )
        assert plain / corrected == approx(np.interp(f, *np.transpose(WAVEMAKER_GAINS)), rel=0.05)
    regeared = tank.model_copy(update={"wavemaker": tank.wavemaker.model_copy(update={"gain": 0.025})})
    for other in (with_water(tank, depth=0.5), with_device(tank, "nidaqmx"), regeared):
        assert codes(generate_signal(other, period=1.4, height=0.05)) == {"not_corrected"}
    assert codes(generate_signal(tank, period=4.0, height=0.02)) == {"beyond_correction"}


@pytest.mark.parametrize(
    "asked",
    [
        {"period": 1.0},
        {"waves": "bichromatic", "period": 1.0, "second_period": 1.4, "duration": 60},
        {"waves": "burst", "period": 1.2, "strokes": 4},
        {"waves": "focused", "period": 1.3, "focus": 7.0},
        {"waves": "irregular", "period": 1.3, "duration": 200},
    ],
    ids=str,
)
def test_any_kind_of_signal_shows_the_wavemakers_error(command, asked):
    """With no echoes and no walls, the gain is the error that the flume was given."""
    tank = flume(beach=0.0).model_copy(update={"width": None})
    signal = generate_signal(tank, height=0.04, **asked)
    correction = calibrate_wavemaker(record_run(Path("r.h5").resolve(), tank, play=signal, confirmed=True))
    assert correction.run == "r.h5"
    off = np.abs(np.array(correction.gain) / np.interp(correction.frequency, *np.transpose(WAVEMAKER_GAINS)) - 1)
    assert np.median(off) == approx(0, abs=0.01)
    assert off.max() == approx(0, abs=0.04)
    assert np.median(off) < correction.u95 < 0.03


def test_a_run_made_by_the_labs_own_controller(command):
    tank = flume(beach=0.0).model_copy(update={"width": None})
    Path("tank.toml").write_text(tank_text(tank))
    sea = ["generate", "irregular", "--period", 1.4, "--height", 0.05, "--repeat-period", 64, "--duration", 128]
    assert command(*sea)[0] == command("record", "--play", "signal.csv", "--yes", "--fast", "--out", "r.h5")[0] == 0
    assert "Played: signal.csv" in command("info", "r.h5")[1]
    run = read_record("r.h5")
    levels = run.values[:, 31:] * np.array([[gain] for gain, _ in run.run.device["gains"].values()])
    np.savetxt("theirs.csv", levels.T, delimiter=",", header="A [m],B [m],C [m]", comments="")
    assert "with --signal" in command("calibrate", "wavemaker", "theirs.csv")[2]
    sea = {"waves": "irregular", "repeat_period": 64, "duration": 128}
    for other in ({"period": 0.8}, sea | {"period": 1.1}, sea | {"period": 1.4, "repeat_period": 50}):
        write_signal(generate_signal(tank, height=0.05, **other), "other.csv")
        assert command("calibrate", "wavemaker", "theirs.csv", "--signal", "other.csv", "--save")[0] == 2, other
    assert command("calibrate", "wavemaker", "theirs.csv", "--signal", "signal.csv", "--save")[0] == 0
    corrected, plain = (
        generate_signal("tank.toml", period=1 / 0.75, height=0.04, uncorrected=c) for c in (False, True)
    )
    assert plain.stroke / corrected.stroke == approx(1.25, rel=0.01)


def test_a_correction_file_stores_only_the_code_and_message_of_a_warning(command):
    stored = read_correction(STORED / "day-1" / "calibrations" / "wavemaker" / "0001.json")
    correction = stored.model_copy(update={"warnings": (Notice("clipping", "Probe A is clipped.", ("A",)),)})
    path = keep_correction(correction, flume())
    assert json.loads(path.read_text())["warnings"] == [{"code": "clipping", "message": "Probe A is clipped."}]
    assert read_correction(path) == correction


def test_a_driver_with_no_output_says_so(waves, tmp_path):
    with pytest.raises(InputError, match="has no output"):
        record_run(tmp_path / "r.h5", with_device(flume(), "serial", port="unused"), play=waves, confirmed=True)


def test_the_scatter_of_a_repeating_sea_is_no_error_of_the_wavemakers_gain(tmp_path):
    """The waves are compared with their own signal, so about the 2 % of three probes' gains remains."""
    tank = make_tank(
        depth=0.6,
        probes={"A": 6.45, "B": 6.7, "C": 7.1},
        wavemaker={"kind": "piston", "stroke": 0.4, "speed": 1.0},
        uncertainty={"gain": 0.02},
        device={"simulated": {"realtime": False, "wavemaker": [[1.0, 0.8]]}},
    )
    sea = {"waves": "irregular", "period": 1.25, "height": 0.04, "repeat_period": 64, "duration": 260}
    signal = generate_signal(tank, uncorrected=True, **sea)
    correction = calibrate_wavemaker(record_run(tmp_path / "sea.h5", tank, play=signal, confirmed=True))
    assert abs(correction.overall / 0.8 - 1) < correction.u95
    assert 0.02 / np.sqrt(3) < correction.u95 < 0.02
