"""Bridge, current and IEPE inputs, and the fast group, on the stand-in for NI's library."""

from types import SimpleNamespace

import nicaiu
import numpy as np
import pytest
from nicaiu import DIFFERENTIAL, MODULES, RSE
from paddles import WAVEMAKER, sent
from pytest import approx

from wavetank.analysis import analyse
from wavetank.calibration import calibrated
from wavetank.tank import InputError, Signal, make_tank, read_record, record_run
from wavetank.tank.drivers.ni import driver

pytestmark = pytest.mark.usefixtures("converting_here")


@pytest.fixture
def chassis(card, monkeypatch):
    """It has one module of each kind, named by its number. `pauses` has what was going on during each wait."""
    card.cards |= {name: (f"NI {name}", 16) for name in MODULES}
    card.modules |= MODULES
    card.delays = {name: (40.0, nicaiu.PERIODS) for name, module in MODULES.items() if module.timebase}
    card.pauses = []

    def sleep(seconds):
        is_started = any(task.running and task.written is None for task in card.tasks.values())
        card.pauses.append((seconds, dict(card.excited), is_started))

    monkeypatch.setattr(driver, "time", SimpleNamespace(sleep=sleep))
    return card


def tank_of(channels, inputs=None, probe="9205/ai0", rate=100.0, tables=None, **settings):
    """Each of the `channels` is its terminal, or its keys."""
    channels = {name: {"channel": keys} if isinstance(keys, str) else keys for name, keys in channels.items()}
    return make_tank(
        depth=0.6,
        probes={"A": {"x": 5.0, "channel": probe, "gain": 0.01}},
        channel=[{"name": name, **keys} for name, keys in channels.items()],
        record={"rate": rate},
        device={"driver": "nidaqmx", "nidaqmx": {"inputs": inputs or {}, **settings}},
        **(tables or {}),
    )


def record(tmp_path, tank, duration=1):
    return read_record(record_run(tmp_path / "r.h5", tank, duration=duration))


def codes(run):
    return [warning.code for warning in run.warnings]


def steady(chassis, value):
    chassis.signal = lambda inputs, time: np.full_like(time, value)


@pytest.mark.parametrize(
    ("module", "keys", "rate", "bridge", "limit"),
    [
        ("9237", {"excitation": 10}, 2000, (nicaiu.FULL, 350), 25),
        ("9237", {"bridge": "half", "excitation": 3.3, "range": 2}, 2000, (nicaiu.HALF, 350), 25),
        ("9237", {"bridge": "Quarter", "excitation": 2.5, "resistance": 120}, 2000, (nicaiu.QUARTER, 120), 25),
        ("9218", {"kind": "bridge", "excitation": 2}, 2048, (nicaiu.FULL, 350), 22.1),
        ("9219", {"bridge": "full", "excitation": 2.5}, 100, (nicaiu.FULL, 350), 62.5),
        ("9219", {"bridge": "full", "excitation": 2.5, "range": 3}, 100, (nicaiu.FULL, 350), 7.8),
        ("9219", {"bridge": "half", "excitation": 2.5}, 100, (nicaiu.HALF, 350), 500),
    ],
)
def test_a_bridge_is_stored_in_mv_per_v_with_its_offset(chassis, tmp_path, module, keys, rate, bridge, limit):
    terminal = f"{module}/ai1"
    steady(chassis, 1.25)
    run = record(tmp_path, tank_of({"F": terminal}, {"F": keys}, rate=float(rate)))
    assert (run.channels[1].unit, run.channels[1].range) == ("mV/V", (-limit, limit))
    assert run.values[1] == approx(1.25)
    assert chassis.task.bridges == {terminal: bridge}
    assert chassis.excited == {terminal: keys["excitation"]}
    assert run.run.device["inputs"]["F"]["excitation"] == keys["excitation"]
    assert codes(run) == []
    assert chassis.pauses == []


def test_a_bridge_with_its_own_supply_gets_none_from_the_module(chassis, tmp_path):
    run = record(tmp_path, tank_of({"F": "9237/ai0"}, {"F": {"supply": "external", "excitation": 7.5}}))
    assert run.channels[1].unit == "mV/V"
    assert chassis.excited == {}


def test_a_module_with_a_supply_for_each_input_takes_two_values(chassis, tmp_path):
    inputs = {"F": {"bridge": "full", "excitation": 2}, "G": {"bridge": "full", "excitation": 3.3}}
    record(tmp_path, tank_of({"F": "9218/ai0", "G": "9218/ai1"}, inputs))
    assert chassis.excited == {"9218/ai0": 2, "9218/ai1": 3.3}


@pytest.mark.parametrize(
    ("module", "keys", "reading", "limits"),
    [
        ("9203", {}, 0.012, (0, 20)),
        ("9203", {"range": 20}, 0.012, (-20, 20)),
        ("9208", {}, 0.012, (-22, 22)),
        ("9219", {"kind": "current"}, 0.012, (-25, 25)),
        ("9205", {"shunt": 250}, 3.0, (-40, 40)),
        ("9215", {"kind": "current", "shunt": 500}, 6.0, (-20, 20)),
        ("9234", {"shunt": 100}, 1.2, (-50, 50)),
    ],
)
def test_a_current_is_stored_in_ma(chassis, tmp_path, module, keys, reading, limits):
    steady(chassis, reading)
    run = record(tmp_path, tank_of({"P": f"{module}/ai1"}, {"P": keys}))
    assert (run.channels[1].unit, run.channels[1].range) == ("mA", limits)
    assert run.values[1] == approx(12.0)
    assert run.values[0] == approx(reading)
    assert set(codes(run)) <= {"rate_changed"}
    assert chassis.excited == {}


@pytest.mark.parametrize(("keys", "events"), [({}, [(0.5, "broken_loop")]), ({"range": [0, 20]}, [])])
def test_a_loop_that_breaks_is_reported_once_and_its_values_are_kept(chassis, tmp_path, keys, events):
    chassis.signal = lambda inputs, time: np.where(time < 0.5, 0.0039, 0.0)
    run = record(tmp_path, tank_of({"P": "9203/ai0"}, {"P": keys}))
    assert [(event.time, event.code) for event in run.run.events] == events
    assert run.values[1] == approx([3.9] * 50 + [0] * 50)


def test_a_slow_module_is_set_to_its_high_speed(chassis, tmp_path):
    run = record(tmp_path, tank_of({"V": "9219/ai0"}, rate=50.0))
    assert run.values[1] == approx(1 + np.arange(50) / 50e3, abs=1e-12)


@pytest.mark.parametrize(
    ("module", "milliamperes", "limit", "seconds"), [("9234", 2, 5, 3.18), ("9230", 4, 30, 15.9), ("9232", 4, 30, 15.9)]
)
def test_an_iepe_sensor_is_supplied_and_settles_first(chassis, tmp_path, module, milliamperes, limit, seconds):
    inputs = {"P": {"kind": "IEPE", "excitation": milliamperes}}
    run = record(tmp_path, tank_of({"P": f"{module}/ai0", "V": f"{module}/ai1"}, inputs, rate=6400.0))
    assert (run.channels[1].unit, run.channels[1].range) == ("V", (-limit, limit))
    assert list(chassis.task.couplings.values()) == [nicaiu.DC, nicaiu.AC, nicaiu.DC]
    supplied = {f"{module}/ai0": milliamperes / 1000}
    assert chassis.excited == supplied
    assert chassis.pauses == [(approx(seconds, rel=0.01), supplied, False)]
    assert codes(run) == ["no_static_load"]
    assert "No static load is measured by P," in run.warnings[0].message


def test_an_iepe_sensor_on_a_wide_range_may_keep_its_bias(chassis, tmp_path):
    inputs = {"P": {"kind": "iepe", "excitation": 4, "coupling": "dc"}}
    run = record(tmp_path, tank_of({"P": "9232/ai0"}, inputs, rate=6400.0, settle=40))
    assert chassis.task.couplings["9232/ai0"] == nicaiu.DC
    assert [pause[0] for pause in chassis.pauses] == [40]
    assert codes(run) == ["no_static_load"]


def test_each_voltage_input_may_have_its_own_wiring_and_range(chassis, tmp_path):
    inputs = {"U": {"wiring": "rse", "range": 0.2}}
    run = record(tmp_path, tank_of({"U": "9205/ai9", "V": "9205/ai2"}, inputs, range=5))
    assert [wiring for _, wiring, _ in chassis.task.channels.values()] == [DIFFERENTIAL, RSE, DIFFERENTIAL]
    assert [channel.range for channel in run.channels] == [(-5, 5), (-0.2, 0.2), (-5, 5)]


@pytest.mark.parametrize(
    ("terminal", "keys", "words"),
    [
        ("9237/ai0", {}, r"inputs.S\]: `excitation` is missing.*2.5, 3.3, 5 or 10 V"),
        ("9237/ai0", {"excitation": 4}, "2.5, 3.3, 5 or 10 V, but excitation = 4"),
        ("9237/ai0", {"excitation": 2.5, "range": 50}, "-25 to 25 mV/V at most"),
        ("9237/ai0", {"excitation": 2.5, "bridge": "quarter"}, "needs the gauge's resistance"),
        ("9237/ai0", {"excitation": 2.5, "wiring": "rse"}, "`wiring` is not for"),
        ("9237/ai0", {"kind": "voltage"}, "only bridge"),
        ("9218/ai0", {"excitation": 2, "bridge": "half"}, "cannot measure this half bridge"),
        ("9219/ai0", {"excitation": 5, "bridge": "full", "supply": "external"}, "cannot measure this full bridge"),
        ("9219/ai0", {"excitation": 2.5}, 'give kind = "bridge" or "iepe"'),
        ("9215/ai0", {"excitation": 2.5, "bridge": "full"}, "only voltage"),
        ("9215/ai0", {"kind": "iepe", "excitation": 2}, "only voltage"),
        ("9215/ai0", {"kind": "current"}, "no shunt of its own"),
        ("9215/ai0", {"shunt": 1000}, "-10 to 10 mA at most with a shunt of 1000 ohms"),
        ("9215/ai0", {"range": 24}, "-10 to 10 V at most"),
        ("9215/ai0", {"wiring": "rse"}, "cannot be rse, only differential"),
        ("9203/ai0", {"shunt": 249}, "Remove `shunt`"),
        ("9203/ai0", {"range": [4, 50]}, "-20 to 20 mA at most"),
        ("9205/ai8", {"wiring": "rse"}, "9205/ai8 is its negative side"),
        ("9234/ai0", {"kind": "iepe"}, "`excitation` is missing.*2 mA"),
        ("9234/ai0", {"kind": "iepe", "excitation": 0.002}, "2 mA, but excitation = 0.002"),
        ("9234/ai0", {"excitation": 2}, "`excitation` is not for"),
        ("9234/ai0", {"kind": "iepe", "excitation": 2, "coupling": "dc"}, "bias"),
        ("9233/ai0", {}, "would supply 2 mA to S, which the tank file does not ask for"),
        ("9237/ai0", {"exitation": 2.5}, "Did you mean 'excitation'"),
        ("9237/ai0", {"excitation": "5"}, "inputs S excitation"),
        ("9215/ai0", {"range": [5, 0]}, "the lowest value and then the highest"),
    ],
)
def test_what_a_module_cannot_do_is_refused_with_nothing_switched_on(chassis, tmp_path, terminal, keys, words):
    inputs = {"good": {"kind": "iepe", "excitation": 4}, "S": keys}
    with pytest.raises(InputError, match=words):
        record(tmp_path, tank_of({"good": "9232/ai0", "S": terminal}, inputs))
    assert chassis.excited == {}
    assert not list(tmp_path.iterdir())


def test_bridges_that_share_a_supply_must_agree(chassis, tmp_path):
    tank = tank_of({"F": "9237/ai0", "G": "9237/ai1"}, {"F": {"excitation": 2.5}, "G": {"excitation": 10}})
    with pytest.raises(InputError, match="share one supply"):
        record(tmp_path, tank)
    assert chassis.excited == {}


def test_an_excitation_that_the_driver_changes_is_never_switched_on(chassis, tmp_path, monkeypatch):
    create = nicaiu.Library.CreateAIBridgeChan
    monkeypatch.setattr(nicaiu.Library, "CreateAIBridgeChan", lambda *given: create(*given[:9], 10.0, *given[10:]))
    with pytest.raises(InputError, match="would supply 10 V to F"):
        record(tmp_path, tank_of({"F": "9237/ai0"}, {"F": {"excitation": 2.5}}))
    assert chassis.excited == {}


def test_a_table_for_no_sensor_and_a_probe_with_no_level_are_refused(chassis, tmp_path):
    with pytest.raises(InputError, match=r'inputs."F x"\]: no recorded probe or channel.*A and F'):
        record(tmp_path, tank_of({"F": "9237/ai0"}, {"F x": {"excitation": 2.5}}))
    with pytest.raises(InputError, match="cannot measure a water level"):
        record(tmp_path, tank_of({}, {"A": {"kind": "iepe", "excitation": 2}}, probe="9234/ai0"))


def test_gains_convert_the_raw_units(chassis, tmp_path):
    """2 mV/V is 500 N, and 4 to 20 mA is 0 to 40 kPa."""
    chassis.signal = lambda inputs, time: np.array([[0.0], [0.4], [0.008]]) + 0 * time
    channels = {
        "F": {"channel": "9219/ai0", "kind": "force", "unit": "N", "gain": 250.0},
        "P": {"channel": "9203/ai0", "kind": "pressure", "unit": "Pa", "gain": 2500.0, "offset": -10000.0},
    }
    run = record(tmp_path, tank_of(channels, {"F": {"bridge": "full", "excitation": 2.5}}))
    converted = calibrated(run)
    assert [channel.unit for channel in converted.channels[1:]] == ["N", "Pa"]
    assert converted.values[1] == approx(100)
    assert converted.values[2] == approx(10000)


def test_a_delay_that_the_driver_does_not_report_may_be_stated(chassis, tmp_path):
    chassis.delays = {}
    inputs = {"F": {"excitation": 5}}
    assert codes(record(tmp_path, tank_of({"F": "9237/ai0"}, inputs, rate=2000.0))) == ["filter_delay_unknown"]
    stated = tank_of({"F": {"channel": "9237/ai0", "delay": 0.02}}, inputs, rate=2000.0)
    assert codes(read_record(record_run(tmp_path / "b.h5", stated, duration=1))) == []


@pytest.mark.parametrize(
    ("terminal", "keys", "fast_rate", "probe_rate", "delay"),
    [
        ("9205/ai1", {}, 10000, 100, -4e-6),
        ("9237/ai1", {"excitation": 5}, 10000, 100, 0.004),
        ("9234/ai1", {"kind": "iepe", "excitation": 2}, 10240, 10240 / 102, 40 / 10240),
    ],
)
def test_the_fast_group_is_on_the_probes_clock(chassis, tmp_path, terminal, keys, fast_rate, probe_rate, delay):
    """Every input measures the time itself."""
    chassis.signal = lambda inputs, time: time
    chassis.mishaps = dict.fromkeys([37, 1234, 5001], nicaiu.TIMED_OUT)
    run = record(tmp_path, tank_of({"F": {"channel": terminal, "rate": 10000.0}}, {"F": keys}))
    (fast,) = run.other_rates
    assert (run.rate, fast.rate) == approx((probe_rate, fast_rate))
    assert fast.samples == round(run.samples * fast_rate / probe_rate)
    assert run.values[0] == approx(run.time, abs=1e-9)
    assert fast.values[0] == approx(fast.time - delay, abs=1e-9)
    assert fast.channels[0].lag == approx(-delay)
    assert ("rate_changed" in codes(run)) == (fast_rate != 10000)


@pytest.mark.parametrize(("rate", "expected"), [(None, []), (2000.0, ["repeated_samples"])])
def test_a_slow_module_is_judged_by_the_rate_at_which_it_is_stored(chassis, tmp_path, rate, expected):
    chassis.signal = lambda inputs, time: np.sin(5 * time)
    slow = {"channel": "9219/ai0"} | ({"rate": rate} if rate else {})
    tank = tank_of({"F": {"channel": "9205/ai1", "rate": 2000.0}, "S": slow}, rate=50.0)
    assert codes(record(tmp_path, tank, duration=6)) == expected


def test_a_card_that_is_too_slow_for_the_fast_group_says_why(chassis, tmp_path):
    tank = tank_of({f"P{n}": {"channel": f"9205/ai{n}", "rate": 50000.0} for n in range(1, 6)})
    with pytest.raises(InputError, match=r"all 6 inputs at 50000 Hz.*Lower the channels' `rate`"):
        record(tmp_path, tank)


def test_the_paddle_waits_for_the_sensors_and_starts_with_both_rates(chassis, tmp_path):
    signal = Signal(displacement=0.05 * np.sin(np.linspace(0, np.pi, 300))[None] ** 2, rate=100.0)
    inputs = {"P": {"kind": "iepe", "excitation": 2}}
    tank = tank_of({"P": {"channel": "9234/ai0", "rate": 6400.0}}, inputs, tables={"wavemaker": WAVEMAKER})
    run = read_record(record_run(tmp_path / "r.h5", tank, play=signal, confirmed=True))
    assert chassis.pauses == [(approx(3.18, rel=0.01), {"9234/ai0": 0.002}, False)]
    assert chassis.outputs[0].triggered
    assert sent(chassis) == approx(signal.displacement[0])
    assert run.other_rates[0].samples == 64 * run.samples >= 64 * 300


@pytest.mark.parametrize("name", ["serial", "dataq"])
def test_a_serial_instrument_refuses_a_fast_group_before_its_port_is_opened(tmp_path, name):
    tank = make_tank(
        depth=0.6,
        probes={"A": 5.0},
        channel=[{"name": "F", "rate": 1000.0}],
        record={"rate": 100.0},
        device={"driver": name, name: {"port": str(tmp_path / "no port")}},
    )
    with pytest.raises(InputError, match=f"{name} records every channel at one rate, so F cannot be faster"):
        record(tmp_path, tank)


def test_an_iepe_channel_gives_its_peak_but_no_static_load_and_no_amplitude(chassis, tmp_path):
    noise = np.random.default_rng(0)
    chassis.signal = lambda inputs, time: 0.5 * np.sin(np.pi * time) * (time > 4) + noise.normal(0, 1e-3, time.shape)
    channels = {
        name: {"channel": f"9234/ai{n}", "kind": "force", "unit": "N", "gain": 100.0} for n, name in enumerate("FG")
    }
    tank = tank_of(channels, {"F": {"kind": "iepe", "excitation": 2}}, probe="9234/ai3", rate=2048.0)
    result = analyse(record(tmp_path, tank, duration=30))
    coupled, direct = result.channels["F"], result.channels["G"]
    assert (direct.static.value, direct.amplitude.value) == approx((0, 50), abs=1)
    assert (coupled.static, coupled.amplitude, coupled.mean, coupled.rao) == (None,) * 4
    assert "IEPE" in result.unmeasured["channels.F.static"]
    assert coupled.maximum.value == approx(50, abs=1)
