"""A probe that breaks never gives a wrong number, and a sound one is never blamed."""

from dataclasses import replace
from functools import cache

import breaking
import numpy as np
import pytest
import synthetic
from pytest import approx
from synthetic import codes, record_of
from test_invariance import SOURCES, disagreements, original

from wavetank.analysis import analyse
from wavetank.plumbing import Notice
from wavetank.tank import make_tank

RATE, KR, KT = 50, 0.3, 0.7
PROBES = {"A": 8.0, "B": 8.22, "C": 8.6, "D": 9.0, "E": 16.0}
TANK = make_tank(depth=0.6, length=60.0, probes=PROBES, structure={"kind": "other", "x": 13.0})


@cache
def waves(kind):
    if kind == "irregular":
        return synthetic.sea(PROBES, duration=400, rate=RATE, kr=KR, kt=KT, at=13.0)[0]
    sent = synthetic.train(1.3, 0.04, periods=35 if kind == "regular" else 4, ramp=1.5, calm=8, after=30)
    return synthetic.flume(sent, PROBES, at=13.0, length=60.0, kr=KR, kt=KT)


def with_broken(kind, name, fault, seed=0, share=None):
    levels = dict(waves(kind))
    levels[name], moment = breaking.break_probe(levels[name], RATE, fault, np.random.default_rng(seed), share)
    return analyse(record_of(levels, RATE, 5e-5), TANK), moment


def blamed(result):
    return {name for name, probe in result.probes.items() if probe.annotations}


def is_right_or_missing(value, true):
    return value is None or abs(value.value - true) <= max(value.u95, 0.01)


@pytest.mark.parametrize("kind", ["regular", "irregular", "burst"])
def test_sound_probes_have_no_annotations(kind):
    result = analyse(record_of(waves(kind), RATE, 5e-5), TANK)
    assert (result.kind, blamed(result)) == (kind, set())
    assert (result.kr.value, result.kt.value) == approx((KR, KT), abs=0.01)


@pytest.mark.parametrize("fault", breaking.FAULTS)
@pytest.mark.parametrize("kind", ["regular", "irregular", "burst"])
def test_the_other_probes_of_an_array_still_give_the_results(kind, fault):
    result, _ = with_broken(kind, "B", fault)
    assert (result.kind, blamed(result)) == (kind, {"B"})
    assert (result.kr.value, result.kt.value) == approx((KR, KT), abs=0.02)


@pytest.mark.parametrize("fault", breaking.FAULTS)
@pytest.mark.parametrize("kind", ["regular", "irregular", "burst"])
def test_a_lone_probe_behind_the_structure_gives_the_right_kt_or_none(kind, fault):
    result, _ = with_broken(kind, "E", fault, seed=1)
    assert blamed(result) == {"E"}
    assert is_right_or_missing(result.kt, KT)
    assert is_right_or_missing(result.kr, KR)


@pytest.mark.parametrize("fault", [breaking.dies, breaking.chatters, breaking.weakens])
def test_the_annotation_begins_when_the_probe_breaks_and_one_warning_says_so(fault):
    result, moment = with_broken("regular", "B", fault, share=0.5)
    first = min(each.start for each in result.probes["B"].annotations if each.action == "lost")
    assert first == approx(moment, abs=0.7)
    assert [warning.message.startswith("Probe B ") for warning in result.warnings] == [True]


def fades(level, since, rng):
    """Dirt gathers on the wires. Nothing is sudden, so only the other probes can show it."""
    return level * (1 - 0.5 * np.clip(since / 10, 0, 1))


@pytest.mark.parametrize(("kind", "name"), [("regular", "B"), ("irregular", "B"), ("irregular", "E")])
def test_a_probe_that_leaves_the_prediction_is_found_whatever_the_cause(kind, name):
    result, _ = with_broken(kind, name, fades, share=0.2)
    assert (blamed(result), "probe_disagrees" in codes(result)) == ({name}, True)
    assert is_right_or_missing(result.kr, KR)
    assert is_right_or_missing(result.kt, KT)


def test_three_probes_that_disagree_give_no_height_and_are_all_named():
    probes = {name: PROBES[name] for name in "ABC"}
    levels = synthetic.steady(probes, kr=KR)
    result = analyse(record_of(levels | {"B": 0.45 * levels["B"]}), make_tank(depth=0.6, probes=probes))
    assert (result.incident_height, result.kr, result.wavelength) == (None, None, None)
    assert "A, B and C do not see the same waves" in result.unmeasured["incident_height"]


def test_a_slide_is_taken_out_of_the_crests_that_follow_it():
    clean = analyse(record_of(waves("regular"), RATE, 5e-5), TANK).probes["A"]
    time = np.arange(waves("regular")["A"].size) / RATE
    levels = waves("regular") | {"A": waves("regular")["A"] + 0.02 * np.clip((time - 9) / 2, 0, 1)}
    result = analyse(record_of(levels, RATE, 5e-5), TANK)
    assert (result.probes["A"].crest_mean, codes(result)) == (approx(clean.crest_mean, abs=5e-4), {"level_jump"})


def test_a_bore_at_one_probe_is_no_fault():
    time = np.arange(600) / RATE
    bore = np.where(time > 6, 0.075 * np.exp(-2 * (time - 6)), 0.0)
    levels = {"A": 0.06 / np.cosh(3 * (time - 5)) ** 2, "B": bore}
    result = analyse(record_of(levels, RATE, 1e-4), make_tank(depth=0.2, probes={"A": 10.5, "B": 12.3}))
    assert (blamed(result), result.probes["B"].crest_max) == (set(), approx(0.075, abs=0.009))


def test_noise_that_an_amplifier_has_filtered_makes_no_waves():
    level = synthetic.sea({"A": 5.0}, hm0=0.013, duration=100, rate=500)[0]["A"]
    noise = np.fft.rfft(np.random.default_rng(0).normal(size=level.size))
    noise = np.fft.irfft(noise / (1 + (np.fft.rfftfreq(level.size, 1 / 500) / 80) ** 4), level.size)
    result = analyse(record_of({"A": level + 2e-4 * noise / noise.std()}, 500), make_tank(depth=0.6, probes={"A": 5}))
    assert result.probes["A"].waves == approx(np.count_nonzero(np.diff(np.sign(level)) > 0), abs=4)


def test_values_with_three_digits_are_neither_clipped_nor_stuck():
    level = synthetic.train(3.0, 0.32, periods=12, ramp=2, calm=5, after=20)
    rounded = np.array(
        [float(f"{value:.2e}") for value in level + np.random.default_rng(0).normal(0, 5e-5, level.size)]
    )
    assert blamed(analyse(record_of({"A": rounded}, RATE), make_tank(depth=2.0, probes={"A": 5}))) == set()


def test_gauges_that_were_saved_only_while_their_wave_passed_have_no_fault():
    time = np.arange(-2, 9, 0.05)
    wave = {name: 0.06 / np.cosh(2.96 * (time - delay)) ** 2 for name, delay in (("A", 0.0), ("B", 0.86))}
    levels = {"A": np.where(time < 2, wave["A"], np.nan), "B": np.where(time > -0.3, wave["B"], np.nan)}
    result = analyse(record_of(levels, 20), make_tank(depth=0.25, probes={"A": 6.0, "B": 7.5}))
    assert (result.incident_height.value, result.celerity.value) == approx((0.06, 1.5 / 0.86), rel=0.02)
    assert not codes(result) & {"gaps", "mostly_lost", "dead_probe"}


@pytest.mark.parametrize("name", SOURCES)
def test_the_real_records_get_no_annotations(data, name):
    assert blamed(original(data, name)[1]) == set()


@pytest.mark.parametrize("fault", breaking.FAULTS)
@pytest.mark.parametrize("name", ["1062_1", "2091", "jsce_absorbed"])
def test_a_real_record_with_a_broken_probe_gives_the_clean_result_or_none(data, name, fault):
    run, clean = original(data, name)
    values, row = run.record.values.copy(), run.probe_rows[1]
    values[row], _ = breaking.break_probe(values[row], run.record.rate, fault, np.random.default_rng(0))
    result = analyse(run.with_record(values=values).record, run.tank)
    assert [change for change in disagreements(clean, result) if not change.endswith("None")] == []


@pytest.mark.parametrize(("modules", "measured"), [("11111", True), ("11222", False)])
def test_probes_on_modules_with_unknown_delays_give_nothing_that_rests_on_their_phases(modules, measured):
    record = record_of(waves("regular"), RATE, 5e-5)
    inputs = [replace(each, input=f"Mod{module}/ai0") for each, module in zip(record.channels, modules, strict=True)]
    warned = replace(record, channels=tuple(inputs), warnings=(Notice("filter_delay_unknown", "A filter delays."),))
    result = analyse(warned, TANK)
    assert [bool(value) for value in (result.period, result.kr, result.celerity)] == [True, measured, measured]


def test_a_gap_at_every_probe_neither_ends_the_train_nor_kills_a_probe():
    levels = {name: level.copy() for name, level in waves("regular").items()}
    for level in levels.values():
        level[22 * RATE : 28 * RATE] = np.nan
    result = analyse(record_of(levels, RATE, 5e-5), TANK)
    causes = {each.cause for probe in result.probes.values() for each in probe.annotations}
    assert (result.kind, causes) == ("regular", {"gaps"})
    assert is_right_or_missing(result.kt, KT)


def test_a_jump_is_taken_out_of_a_record_of_one_probe():
    level = waves("irregular")["E"]
    jumped = level + 0.05 * (np.arange(level.size) > 9000)
    result = analyse(record_of({"E": jumped}, RATE), make_tank(depth=0.6, probes={"E": 16.0}))
    assert (result.probes["E"].hm0, "level_jump" in codes(result)) == (approx(4 * level.std(), rel=0.02), True)


def test_water_that_ponds_behind_a_structure_is_no_slide():
    levels = synthetic.flume(synthetic.train(1.3, 0.04, periods=35, calm=8), PROBES, at=13.0, kr=KR, kt=0.3)
    time = np.arange(levels["E"].size) / RATE
    result = analyse(record_of(levels | {"E": levels["E"] + 0.008 * np.clip((time - 26) / 5, 0, 1)}, RATE, 5e-5), TANK)
    assert blamed(result) == set()


def test_a_probe_that_sees_only_what_comes_over_a_high_crest_is_not_dead():
    time = np.arange(waves("irregular")["E"].size) / RATE
    events = sum(0.01 * np.exp(-(((time - at) / 2) ** 2)) * np.sin(4 * time) for at in (60, 170, 310))
    assert blamed(analyse(record_of(waves("irregular") | {"E": events}, RATE, 5e-5), TANK)) == set()


@pytest.mark.parametrize("kind", ["irregular", "burst"])
def test_a_kt_that_is_withheld_is_not_given_in_the_details(kind):
    result = analyse(record_of(waves(kind) | {"E": 4 * waves(kind)["E"]}, RATE, 5e-5), TANK)
    details = result.sea.curves.kt if result.sea else np.array([burst.kt for burst in result.bursts], dtype=float)
    assert (result.kt, np.isnan(details).all()) == (None, True)


@pytest.mark.parametrize("kr", [0.1, 0.3])
def test_probes_in_volts_give_no_celerity_that_a_reflection_has_spoilt(kr):
    probes = {name: PROBES[name] for name in "ABC"}
    tank = make_tank(depth=0.6, probes=probes, structure={"kind": "other", "x": 13.0})
    result = analyse(record_of(synthetic.steady(probes, 1.5, kr=kr), unit="V"), tank)
    assert is_right_or_missing(result.celerity, 2 * np.pi / 1.5 / synthetic.k_of(2 * np.pi / 1.5, 0.6))


@pytest.mark.parametrize("name", ["A", "D"])
@pytest.mark.parametrize("fault", [breaking.drops_out, breaking.steps])
def test_a_burst_is_found_and_gated_without_the_probe_that_breaks_in_it(name, fault):
    sound = analyse(record_of(waves("burst"), RATE, 5e-5), TANK)
    result, _ = with_broken("burst", name, fault, share=0.3)
    assert result.incident_height.value == approx(sound.incident_height.value, rel=0.03)
    assert (result.kr.value, result.kt.value) == approx((KR, KT), abs=0.02)


HEIGHT, DEPTH, PAIR, TIME = 0.1, 0.6, {"A": 12.0, "B": 13.5}, np.arange(40 * RATE) / RATE
SPEED = np.sqrt(synthetic.G * (DEPTH + HEIGHT))


def solitary_with(name, fault, echo=0.5):
    """Analyse a solitary wave and its echo. The `fault` takes a level, and the seconds since the crest passed."""

    def crest(beyond, height):
        speed, k = np.sqrt(synthetic.G * (DEPTH + height)), np.sqrt(0.75 * height / DEPTH**3)
        return height / np.cosh(k * (beyond - speed * (TIME - 5 - 26 / SPEED))) ** 2

    levels = {probe: crest(x - 26, HEIGHT) + crest(26 - x, echo * HEIGHT) for probe, x in PAIR.items()}
    levels[name] = fault(levels[name], TIME - 5 - PAIR[name] / SPEED)
    tank = make_tank(depth=DEPTH, length=80.0, probes=PAIR, structure={"kind": "other", "x": 26.0})
    return analyse(record_of(levels, RATE, 2e-5), tank)


@pytest.mark.parametrize("echo", [0.3, 0.5])
@pytest.mark.parametrize("name", PAIR)
def test_a_rounded_solitary_crest_is_found_beside_its_echo(name, echo):
    result = solitary_with(name, lambda level, _: HEIGHT / 4 * np.tanh(4 * level / HEIGHT), echo)
    assert blamed(result) == {name}
    # A solitary wave's energy goes with its height to the power 1.5.
    assert (result.incident_height.value, result.kr.value) == approx((HEIGHT, echo**0.75), rel=0.03)


@pytest.mark.parametrize("moment", [-1.0, -0.2, 0.0, 0.2])
@pytest.mark.parametrize(
    "fault",
    [lambda y, since: np.where(since > 0, 0.5 * y, y), lambda y, since: y + HEIGHT * np.clip(since / 4, 0, 1)],
    ids=["weakens", "slides"],
)
def test_a_probe_that_breaks_under_a_solitary_crest_gives_no_wrong_celerity(fault, moment):
    result = solitary_with("B", lambda level, since: fault(level, since - moment))
    assert is_right_or_missing(result.celerity, SPEED)
    assert result.incident_height.value == approx(HEIGHT, rel=0.03)
