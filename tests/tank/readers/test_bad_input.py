"""Each fault names its cause, and whatever can still be measured is."""

import json
from pathlib import Path

import campaigns
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx
from synthetic import codes, k_of, record_of, sea, steady, train

from wavetank.analysis import InputError, analyse
from wavetank.calibration import fit_calibration
from wavetank.tank import Record, make_tank

PROBES = {"A": 7.0, "B": 7.25, "C": 7.6, "D": 13.0}
TANK = make_tank(depth=0.6, probes=PROBES, structure={"kind": "other", "x": 11.0})
WAVES = steady(PROBES, kr=0.2) | steady({"D": 13.0}, height=0.02)
NOISE = np.random.default_rng(0).standard_normal(1500)


def message(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


def test_a_missing_probe():
    result = analyse(record_of({name: y for name, y in WAVES.items() if name != "D"}), TANK)
    assert "no column for D." in message(result, "missing_probe")
    assert (result.kt, result.kr.value, result.probes["D"].height_mean) == (None, approx(0.2, abs=0.005), None)
    assert "kt" in message(result, "too_few_probes")


@pytest.mark.parametrize("dead", [np.zeros(1500), np.full(1500, np.nan), 0.3 + 1e-4 * NOISE, 0.05 * NOISE])
def test_a_dead_probe(dead):
    result = analyse(record_of(WAVES | {"B": dead}), TANK)
    assert "no waves at B," in message(result, "dead_probe")
    assert (result.kr.value, result.kt.value) == approx((0.2, 0.5), abs=0.005)


@pytest.mark.parametrize("noise", [0, 1e-5, 1e-3])
def test_flat_water(noise):
    result = analyse(record_of(dict.fromkeys(PROBES, np.full(1500, 0.6)), noise=noise), TANK)
    assert (codes(result), result.period, result.kind) == ({"flat_water"}, None, None)
    assert (result.probes["A"].still_water, result.probes["A"].noise) == approx((0.6, noise), rel=0.1, abs=1e-9)


@pytest.mark.parametrize("samples", [1, 3, 20, 30, 45, 59, 80])
def test_a_record_shorter_than_two_waves(samples):
    result = analyse(record_of({name: y[:samples] for name, y in WAVES.items()}, noise=1e-5), TANK)
    assert (codes(result), result.period) == ({"too_short"}, None)


def test_two_probes_at_one_x():
    probes = {"A": 7.0, "B": 7.0}
    result = analyse(record_of(steady(probes)), make_tank(depth=0.6, probes=probes))
    assert "A and B" in message(result, "same_position")
    assert (result.kr, result.celerity, result.incident_height.value) == (None, None, approx(0.04))


def test_a_spacing_of_half_a_wavelength():
    length = 2 * np.pi / k_of(2 * np.pi / 1.2, 0.6)
    probes = {"A": 7.0, "B": 7.0 + length / 2}
    result = analyse(record_of(steady(probes, kr=0.4)), make_tank(depth=0.6, probes=probes))
    assert "0.50 wavelengths" in message(result, "spacing")
    assert f"{length / 4:.2f} m apart" in message(result, "spacing")
    assert (result.kr, result.incident_height, result.period.value) == (None, None, approx(1.2, rel=1e-4))


def test_volts_give_times_but_no_heights():
    gains = dict(zip(PROBES, (50, 20, 80, 40), strict=True))
    record = record_of({name: 2 + gains[name] * y for name, y in steady(PROBES).items()}, unit="V")
    result = analyse(record, TANK)
    assert "A, B, C and D" in message(result, "no_calibration")
    assert (result.incident_height, result.kt, result.probes["A"].height_mean) == (None, None, None)
    assert result.celerity.value == approx(2 * np.pi / 1.2 / k_of(2 * np.pi / 1.2, 0.6), rel=0.002)
    typed = {name: {"x": x, "gain": 1 / gains[name], "offset": 0.1} for name, x in PROBES.items()}
    probe = analyse(record, make_tank(depth=0.6, probes=typed)).probes["A"]
    assert (probe.height_mean, probe.still_water) == approx((0.04, 0.14), rel=1e-3)


def test_a_unit_is_asked_for_and_a_conflict_is_said():
    with pytest.raises(InputError, match=r"probe A has no unit.*unit = "):
        analyse(record_of(WAVES, unit=None), TANK)
    result = analyse(record_of(WAVES, unit="mm"), make_tank(depth=0.6, probes={"A": {"x": 7, "unit": "m"}}))
    assert "unit_differs" in codes(result)


def test_names_match_whatever_their_case_spaces_and_unit():
    record = Record.from_arrays({"wp 1 (mm)": 1000 * WAVES["A"], "Force [N]": NOISE}, rate=50)
    assert analyse(record, make_tank(depth=0.6, probes={"WP1": 7})).probes["WP1"].waves > 20
    with pytest.raises(InputError, match=r"no column for any.*1 \(wp 1\) and 2 \(Force\)"):
        analyse(record, TANK)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"window": (40, 50)}, "runs from 0 to 30 s"),
        ({"window": (9, 3)}, "smaller number first"),
        ({"band": (30, 40)}, "half its sampling rate"),
        ({"upstream": ["Z"]}, "'Z'.*A, B, C and D"),
        ({"upstream": ["A"], "downstream": ["A"]}, "both"),
        ({"upstream": ["D"], "downstream": ["A"]}, "Swap the two groups"),
        ({"target": (60, 1.4)}, "in metres"),
        ({"crossing": "sideways"}, "'up' or 'down'"),
    ],
)
def test_bad_options(options, text):
    with pytest.raises(InputError, match=text):
        analyse(record_of(WAVES), TANK, **options)


def test_mistakes_in_the_set_up_show_in_the_result():
    record = record_of(WAVES, noise=1e-5)
    assert "unit" in message(analyse(record_of({name: 100 * y for name, y in WAVES.items()}), TANK), "too_high")
    assert "[structure]" in message(analyse(record, make_tank(depth=0.6, probes=PROBES)), "not_empty")
    assert "target" in message(analyse(record, TANK, target=(0.04, 1.2)), "setting_unused")
    assert "gain" in message(analyse(record, make_tank(depth=0.6, probes={"A": {"x": 7, "gain": 2}})), "setting_unused")
    irregular = record_of(sea(PROBES)[0], 20, 1e-5)
    assert "Hz" in message(analyse(irregular, TANK, band=(1.2, 2)), "band_misses_waves")
    assert "does not repeat" in message(analyse(irregular, TANK, repeat_period=100), "no_whole_repeat")
    assert "depth" in message(analyse(irregular, make_tank(depth=0.3, probes=PROBES)), "wavelength_unexpected")


def test_a_window_on_still_water():
    result = analyse(record_of({"A": train(1.2, 0.04)}, noise=1e-4), TANK, window=(0, 8))
    assert "within the window" in message(result, "flat_water")


def test_a_column_counted_without_the_time(tmp_path):
    np.savetxt(tmp_path / "run.txt", np.column_stack([np.arange(1500) / 50, WAVES["A"]]))
    with pytest.raises(InputError, match="including the time column"):
        analyse(tmp_path / "run.txt", make_tank(depth=0.6, probes={"A": {"x": 7, "column": 1, "unit": "m"}}))


@given(st.integers(0, 10**6))
@example(170)
@example(465)
@example(687)
@example(2365)
def test_any_signal_gives_a_result_whose_nulls_have_reasons(seed):
    rng = np.random.default_rng(seed)
    size, period = int(10 ** rng.uniform(1, 3.4)), 10 ** rng.uniform(-0.8, 0.8)
    t = np.arange(size) / 20
    makers = [
        lambda: np.sin(2 * np.pi * t / period + rng.uniform(0, 7)),
        lambda: np.sin(2 * np.pi * t / period) * np.exp(-(((t - rng.uniform(0, t[-1])) / (3 * period)) ** 2)),
        lambda: np.sign(np.sin(2 * np.pi * t / period)),
        lambda: np.cumsum(rng.standard_normal(size)) / 10,
        lambda: np.convolve(rng.standard_normal(size + 9), np.hanning(10), "valid") / 3,
        lambda: np.where(rng.random(size) < rng.random(), np.nan, np.sin(2 * np.pi * t / period)),
        lambda: np.where(t > rng.uniform(0, t[-1]), np.nan, np.sin(2 * np.pi * t / period)),
        lambda: 1.0 * (t > rng.uniform(0, t[-1])),
    ]
    usual = rng.integers(len(makers))
    probes = {f"P{i}": float(rng.uniform(1, 14)) for i in range(rng.integers(1, 7))}
    arrays = {name: 0.03 * makers[usual if rng.random() < 0.7 else rng.integers(len(makers))]() for name in probes}
    structure = [None, {"kind": "block", "x": 8, "length": 2, "height": 0.3}][rng.integers(2)]
    tank = make_tank(depth=0.6, probes=probes, length=[None, 15][rng.integers(2)], structure=structure)
    window = tuple(np.sort(rng.uniform(0, t[-1], 2))) if rng.random() < 0.25 else None
    kind = [None, None, "regular", "irregular", "burst"][seed % 5]
    document = json.loads(
        analyse(record_of(arrays, 20, rng.choice([0, 1e-4])), tank, window=window, kind=kind).to_json()
    )
    for name in ("period", "celerity", "wavelength", "incident_height", "kr", "kt"):
        if document[name] is None:
            assert any(name in warning["message"] for warning in document["warnings"])
        else:
            assert document[name]["value"] >= 0
            assert document[name]["u95"] >= 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: make_tank(depth=0.5, probes=[6, 6.3]), "probes have no names"),
        (lambda: Record.from_arrays(np.zeros((100, 3)), rate=10), "arrays have no names"),
        (lambda: fit_calibration([-0.05, 0, 0.05], [0.8, 2.5, 4.2]), "volts have no names"),
        (lambda: analyse(np.zeros((100, 3)), make_tank(depth=1)), "Record.from_arrays"),
        (lambda: analyse(None), "Give a file's name"),
        (lambda: analyse("tank.toml", "run.csv"), "tank.toml is not a record"),
    ],
)
def test_arguments_of_the_wrong_kind(call, words):
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(("second", "words"), [("b.csv", "wavetank batch"), ("tank.toml", "with --tank")])
def test_a_second_file_that_is_no_part_of_the_run(command, second, words):
    Path("tank.toml").write_text(campaigns.TANK)
    for name in ("a.csv", "b.csv"):
        campaigns.write_run(name)
    code, _, errors = command("analyse", "a.csv", second)
    assert (code, words in errors) == (2, True)
