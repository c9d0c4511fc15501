"""What NI's cards and modules are known to do, beyond the one card that the other tests use."""

import io
from pathlib import Path

import nicaiu
import numpy as np
import pytest
from nicaiu import DIFFERENTIAL, MODULES, NRSE, PSEUDODIFFERENTIAL, RSE
from paddles import GAIN, greatest, on_card, sent
from pytest import approx

from wavetank.tank import InputError, Signal, make_tank, read_record, record_run
from wavetank.tank.setup.tank_file import tank_text

pytestmark = pytest.mark.usefixtures("converting_here")


def record_from(card, tmp_path, inputs, **settings):
    card.cards = {name: (f"NI {name}", 16) for name in MODULES}
    card.modules = MODULES
    probes = {f"P{n}": {"x": 5.0 + n, "channel": name} for n, name in enumerate(inputs.split())}
    tank = make_tank(depth=0.6, probes=probes, device={"driver": "nidaqmx", "nidaqmx": settings})
    return read_record(record_run(tmp_path / "r.h5", tank, duration=1))


@pytest.mark.parametrize(
    ("inputs", "settings", "wirings", "ranges"),
    [
        ("9201/ai0 9215/ai0", {}, "rse differential", [10, 10]),
        ("9234/ai0 9221/ai0 9205/ai0", {}, "pseudodifferential rse differential", [5, 60, 10]),
        ("9205/ai8 9205/ai9", {}, "rse rse", [10, 10]),
        ("9205/ai0 9205/ai8 9215/ai0", {"wiring": "nrse", "range": 1}, "nrse nrse differential", [1, 1, 10]),
        ("9221/ai0 9201/ai0", {"wiring": "differential", "range": 24}, "rse rse", [60, 10]),
    ],
)
def test_each_module_gets_a_wiring_and_a_range_that_it_has(card, tmp_path, inputs, settings, wirings, ranges):
    run = record_from(card, tmp_path, inputs, **settings)
    codes = {"rse": RSE, "nrse": NRSE, "differential": DIFFERENTIAL, "pseudodifferential": PSEUDODIFFERENTIAL}
    assert [wiring for _, wiring, _ in card.task.channels.values()] == [codes[name] for name in wirings.split()]
    assert run.run.device["wirings"] == dict(zip(inputs.split(), wirings.split(), strict=True))
    assert [channel.range for channel in run.channels] == [(-volts, volts) for volts in ranges]


@pytest.mark.parametrize(
    ("inputs", "settings", "words"),
    [
        ("9205/ai0 9205/ai8", {}, "9205/ai8 cannot be differential.*Give `wiring`"),
        ("9205/ai8", {"wiring": "differential"}, "9205/ai8 cannot be differential.*rse"),
        ("9215/ai0", {"range": 24}, "does not support"),
        ("9233/ai0", {}, "AC coupling"),
        ("9237/ai0", {}, "`excitation` is missing"),
    ],
)
def test_what_a_module_cannot_measure_is_refused(card, tmp_path, inputs, settings, words):
    with pytest.raises(InputError, match=words):
        record_from(card, tmp_path, inputs, **settings)


def test_a_module_for_vibration_is_set_to_pass_the_level(card, tmp_path):
    card.signal = lambda inputs, time: 2.0 + 0 * time
    assert record_from(card, tmp_path, "9234/ai0 9215/ai0").values == approx(2.0)


def swing(samples):
    """Out to 50 mm and back."""
    return Signal(displacement=0.05 * np.sin(np.linspace(0, np.pi, samples))[None] ** 2, rate=100.0)


@pytest.mark.parametrize("acceleration", [None, 2.0])
@pytest.mark.parametrize("samples", [530, 531])
def test_a_signal_of_any_length_is_played_in_even_writes(card, tmp_path, samples, acceleration):
    signal = swing(samples)
    record_run(tmp_path / "r.h5", on_card(acceleration=acceleration), play=signal, confirmed=True)
    assert sent(card)[:samples] == approx(signal.displacement[0])
    assert not sent(card)[samples - 1 :].any()


@pytest.mark.parametrize("acceleration", [None, 2.0])
@pytest.mark.parametrize("sample", range(400, 700, 67))
def test_the_way_back_is_in_even_writes_wherever_it_begins(card, tmp_path, sample, acceleration):
    card.mishaps = {sample: nicaiu.OVERRUN}
    with pytest.raises(InputError, match="overran"):
        record_run(tmp_path / "r.h5", on_card(speed=0.1, acceleration=acceleration), play=swing(2000), confirmed=True)
    assert card.held[1] == 0
    assert greatest(card)[1] <= 0.1


@pytest.mark.parametrize("acceleration", [None, 2.0])
def test_a_card_that_was_lost_for_a_moment_is_not_led_from_where_it_was(
    card, command, tmp_path, monkeypatch, acceleration
):
    tank = on_card(acceleration=acceleration)
    card.drops_out = 1000
    with pytest.raises(InputError, match=r"COULD NOT BE RETURNED TO REST.*jump.*before you plug"):
        record_run(tmp_path / "r.h5", tank, play=swing(2000), confirmed=True)
    assert GAIN * card.outputs[0].written[0, 999] == approx(0.05, rel=0.01)
    assert len(card.outputs) == 1
    Path("tank.toml").write_text(tank_text(tank))
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert "Check that the paddle is at its rest position" in command("park")[1]


def test_a_simulated_card_plays_although_its_inputs_give_a_sine(card, tmp_path):
    card.facts = {"Dev1": {nicaiu.SIMULATED: True}}
    run = read_record(record_run(tmp_path / "r.h5", on_card(), play=swing(500), confirmed=True))
    assert sent(card) == approx(swing(500).displacement[0])
    assert run.run.simulated


def test_a_card_that_needs_its_whole_signal_at_once_says_so_before_anything_moves(card, tmp_path):
    card.streams = False
    with pytest.raises(InputError, match=r"cannot be written to while it plays.*`acceleration`"):
        record_run(tmp_path / "a.h5", on_card(acceleration=2.0), play=swing(500), confirmed=True)
    assert card.outputs == []
    record_run(tmp_path / "b.h5", on_card(), play=swing(500), confirmed=True)
    assert sent(card) == approx(swing(500).displacement[0])
