import json
from pathlib import Path

import nicaiu
import numpy as np
import pytest
from nidaqmx import _lib
from pytest import approx
from synthetic import k_of

from wavetank.analysis import analyse
from wavetank.tank import InputError, make_tank, read_record, record_run
from wavetank.tank.setup.tank_file import tank_text

pytestmark = pytest.mark.usefixtures("converting_here")


def tank_of(inputs=("Dev1/ai0", "Dev1/ai9", "Dev1/ai3"), rate=100.0, **settings):
    probes = {f"P{n}": {"x": 5.0 + n, "channel": name} for n, name in enumerate(inputs)}
    return make_tank(depth=0.6, probes=probes, record={"rate": rate}, device={"driver": "nidaqmx", "nidaqmx": settings})


def expected(samples, rate=100.0, inputs=(0, 9, 3)):
    lags = np.arange(len(inputs))[:, None] / 250e3
    return nicaiu.ramp(np.array(inputs)[:, None], np.arange(samples) / rate + lags)


def codes(record):
    return [warning.code for warning in record.warnings]


def test_what_the_card_reports_is_stored_not_what_was_asked(card, tmp_path):
    card.lowest_rate = 1612.9
    run = read_record(record_run(tmp_path / "r.h5", tank_of(range=2, wiring="rse"), duration=2))
    assert run.rate == 20e6 / 12400
    assert run.values == approx(expected(3226, run.rate), abs=1e-12)
    assert [c.range for c in run.channels] == [(-5, 5)] * 3
    assert [c.lag for c in run.channels] == approx([0, 4e-6, 8e-6])
    assert run.run.device["cards"]["Dev1"]["serial_number"] == "1A2B3C4"
    assert codes(run) == ["rate_changed"]
    assert {wiring for _, wiring, _ in card.task.channels.values()} == {10083}
    assert card.task.buffer >= 30 * run.rate


def test_thirty_two_inputs_keep_their_order_and_one_wiring(card, tmp_path):
    inputs = list(range(31, -1, -1))
    run = read_record(record_run(tmp_path / "r.h5", tank_of([f"Dev1/ai{n}" for n in inputs]), duration=1))
    assert run.values == approx(expected(100, inputs=inputs), abs=1e-12)
    assert {wiring for _, wiring, _ in card.task.channels.values()} == {10106}


def test_partial_reads_mix_no_channels_and_lose_nothing(card, tmp_path):
    card.mishaps = dict.fromkeys([3, 8, 104, 105], nicaiu.TIMED_OUT)
    run = read_record(record_run(tmp_path / "r.h5", tank_of(), duration=2))
    assert not card.mishaps
    assert run.values == approx(expected(200), abs=1e-12)
    assert run.complete is True
    assert codes(run) == []


def test_a_trigger_may_be_awaited_for_any_time_but_a_running_card_may_not_fall_silent(card, tmp_path):
    card.waits = 50
    run = read_record(record_run(tmp_path / "r.h5", tank_of(trigger="/Dev1/PFI0", edge="falling"), duration=1))
    assert card.task.trigger == ("/Dev1/PFI0", 10171)
    assert run.values == approx(expected(100), abs=1e-12)
    card.waits = 50
    with pytest.raises(InputError, match="has sent no samples"):
        record_run(tmp_path / "silent.h5", tank_of(), duration=1)


@pytest.mark.parametrize(
    ("code", "words"), [(nicaiu.OVERRUN, "buffer overran"), (nicaiu.REMOVED, "unplugged"), (-12345, "-12345")]
)
def test_a_fault_ends_the_run_with_every_earlier_sample(card, tmp_path, code, words):
    card.mishaps = {123: code}
    with pytest.raises(InputError, match=f"all of which are kept.*{words}"):
        record_run(tmp_path / "r.h5", tank_of(), duration=5)
    run = read_record(tmp_path / "r.h5")
    assert run.values == approx(expected(123), abs=1e-12)
    assert run.complete is False
    assert run.run.ending == "failed"
    assert words in run.warnings[0].message


def test_a_warning_goes_into_the_run(card, tmp_path):
    card.mishaps = {52: 200015}
    run = read_record(record_run(tmp_path / "r.h5", tank_of(), duration=1))
    assert run.values == approx(expected(100), abs=1e-12)
    assert [(event.time, event.code) for event in run.run.events] == [(0.5, "device_warning")]
    assert "200015" in run.warnings[0].message


@pytest.mark.parametrize(
    ("tank", "words"),
    [
        (tank_of(["Dev2/ai0"]), "no such card"),
        (tank_of(["Dev1/ai40"]), "no such card, input"),
        (tank_of(["Dev1/ai0:3"]), "several inputs"),
        (tank_of(["Dev1/ai0", "dev1/AI0"]), "given twice"),
        (tank_of([None]), "P0 has no channel"),
        (tank_of(range=24), "does not support"),
        (tank_of(rate=1e5), "too high for this many"),
        (tank_of(trigger="nowhere"), "trigger cannot be taken"),
        (tank_of(wirring="rse"), "Did you mean 'wiring'"),
    ],
)
def test_a_wrong_setting_is_named_and_leaves_no_file(card, tmp_path, tank, words):
    with pytest.raises(InputError, match=words):
        record_run(tmp_path / "r.h5", tank, duration=1)
    assert not list(tmp_path.iterdir())


def test_a_reserved_card(card, tmp_path):
    card.reserved = True
    with pytest.raises(InputError, match="reserved by another program"):
        record_run(tmp_path / "r.h5", tank_of(), duration=1)


def test_lags_are_per_module_and_none_without_a_convert_clock(card, tmp_path):
    card.cards = {"Mod1": ("NI 9205", 4), "Mod2": ("NI 9205", 4)}
    tank = tank_of(["Mod1/ai0", "Mod2/ai0", "Mod1/ai1", "Mod2/ai1"])
    assert [c.lag for c in read_record(record_run(tmp_path / "a.h5", tank, duration=1)).channels] == [0, 0, 4e-6, 4e-6]
    card.convert_rate = None
    run = read_record(record_run(tmp_path / "b.h5", tank_of(["Mod1/ai0", "Mod1/ai1"]), duration=1))
    assert [c.lag for c in run.channels] == [0, 0]


def test_analysis_takes_out_the_lag(card, tmp_path):
    """The last of three inputs is 33 ms late, which left in would lengthen the wave by 13 % and fake a reflection."""
    x = np.array([5.0, 5.15, 5.4])
    period = 1.0
    k = k_of(2 * np.pi / period, 0.6)
    card.convert_rate = 60.0
    card.signal = lambda inputs, time: np.cos(k * x[inputs] - 2 * np.pi * time / period)
    probes = {f"P{n}": {"x": x[n].item(), "channel": f"Dev1/ai{n}", "gain": 0.002} for n in range(3)}
    tank = make_tank(depth=0.6, probes=probes, record={"rate": 20.0}, device={"driver": "nidaqmx"})
    result = analyse(record_run(tmp_path / "r.h5", tank, duration=40))
    assert result.wavelength.value == approx(2 * np.pi / k, rel=0.002)
    assert result.incident_height.value == approx(0.004, rel=0.002)
    assert result.kr.value < 0.002


def test_a_triggered_card_cannot_wait_for_calm(card, command):
    Path("tank.toml").write_text(tank_text(tank_of(trigger="/Dev1/PFI0")))
    assert "Leave out --calm" in command("record", "--calm")[2]


def test_devices_lists_the_card(card, command):
    listed = json.loads(command("devices", "--json")[1])["devices"]
    assert {"driver": "nidaqmx", "address": "Dev1", "description": "USB-6218, inputs Dev1/ai0 to Dev1/ai31"} in listed


def test_with_no_driver_the_message_says_what_to_install(command, monkeypatch):
    def absent():
        raise _lib.DaqNotFoundError("absent")

    monkeypatch.setattr(_lib.lib_importer, "_import_lib", absent)  # so that this never reaches a lab's real card
    monkeypatch.setattr(_lib.lib_importer, "_windll", None)
    monkeypatch.setattr(_lib.lib_importer, "_cdll", None)
    Path("tank.toml").write_text('[tank]\ndepth = 1\n[[probe]]\nname = "A"\nx = 3\nchannel = "Dev1/ai0"')
    code, _, errors = command("record", "--driver", "nidaqmx", "--duration", 1)
    assert code == 2
    assert "Install NI-DAQmx" in errors
    assert "Install NI-DAQmx" in command("devices")[1]


def in_a_chassis(card, **facts):
    card.cards = {"Mod1": ("NI 9239", 4), "Mod2": ("NI 9215", 4)}
    card.convert_rate = None
    card.facts = facts
    for name in card.cards:
        card.facts[name] = {nicaiu.TOGETHER: True} | facts.get(name, {})
    return tank_of(["Mod1/ai0", "Mod2/ai1"])


@pytest.mark.parametrize("delay", [(0.0248, nicaiu.SECONDS), (40.01, nicaiu.PERIODS)])
def test_a_filters_delay_is_stored_and_taken_out(card, tmp_path, delay):
    omega = 2 * np.pi / 1.25
    tank = in_a_chassis(card)
    card.lowest_rate = 1612.9
    card.delays = {"Mod1": delay}
    k = k_of(omega, 0.6)
    card.signal = lambda inputs, time: 0.02 * np.cos(omega * time - k * inputs)
    probes = {f"P{n}": {"x": 5.0 + n, "channel": probe.channel, "gain": 1.0} for n, probe in enumerate(tank.probes)}
    tank = make_tank(depth=0.6, probes=probes, device={"driver": "nidaqmx"})
    run = read_record(record_run(tmp_path / "r.h5", tank, duration=20))
    assert [channel.lag for channel in run.channels] == approx([-0.0248, 0], abs=1e-5)
    assert run.run.device["cards"]["Mod1"]["filter_delay"] == {"Mod1/ai0": approx(0.0248, abs=1e-5)}
    assert analyse(run).celerity.value == approx(omega / k, rel=1e-3)


def test_a_filter_whose_delay_is_not_told_is_warned_of_beside_other_modules(card, tmp_path):
    tank = in_a_chassis(card, Mod1={nicaiu.SLOWEST: 1612.9})
    assert codes(read_record(record_run(tmp_path / "a.h5", tank, duration=1))) == ["filter_delay_unknown"]
    assert codes(read_record(record_run(tmp_path / "b.h5", tank_of(["Mod1/ai0", "Mod1/ai1"]), duration=1))) == []


def test_a_module_that_says_it_is_slower_than_the_task(card, tmp_path):
    tank = in_a_chassis(card, Mod2={nicaiu.FASTEST_ALONE: 14.0})
    (warning,) = read_record(record_run(tmp_path / "r.h5", tank, duration=1)).warnings
    assert warning.code == "repeated_samples"
    assert "Mod2 (NI 9215) measures these inputs only 14 times" in warning.message


@pytest.mark.parametrize("own", [14.0, 50.0, 75.0])
def test_a_module_that_repeats_samples_without_saying_so(card, tmp_path, own):
    card.signal = lambda inputs, time: np.sin(5 * np.where(inputs, np.floor(time * own + 0.1) / own, time))
    (warning,) = read_record(record_run(tmp_path / "r.h5", in_a_chassis(card), duration=8)).warnings
    assert warning.code == "repeated_samples"
    assert f"of P1 change only about {own:g}" in warning.message


def test_quiet_coarse_or_clipped_inputs_are_not_taken_to_repeat():
    from wavetank.tank.drivers.ni.sample_times import repeat_factor

    rng = np.random.default_rng(0)
    time = np.arange(500) / 100
    for _ in range(2000):
        counts = 10 ** rng.uniform(-1, 4) * np.sin(rng.uniform(1, 12) * time + rng.uniform(0, 7))
        counts = np.round(counts + rng.normal(0, 10 ** rng.uniform(-1, 1), time.size))
        assert repeat_factor(np.minimum(counts, round(rng.choice([1, rng.uniform()]) * counts.max())) * 3e-4) in (
            None,
            1,
        )
