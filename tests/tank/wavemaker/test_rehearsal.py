"""Rehearsed signals, played in a finer flume. benchmarks/wanted_waves.py does the same for many more."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from synthetic import codes
from wanted_waves import Case, errors_of, record_from_a_flume

from wavetank.plumbing.system.parallel import report_progress_to
from wavetank.tank import InputError, generate_signal, make_tank, read_signal
from wavetank.tank.setup.tank_file import tank_text
from wavetank.theory.flume import Resolution

FINER = Resolution(order=5, points_per_wavelength=52, steps_per_period=52)
WAVEMAKER = {"kind": "piston", "stroke": 0.6, "speed": 1.0}


def test_a_focused_crest_has_its_height_and_its_place(command):
    # This is kA = 0.17, from a flap.
    case = Case(0.7, 0.1, 1.2, 4.0, {"waves": "focused", "period": 1.2, "height": 0.117, "focus": 4.0})
    Path("tank.toml").write_text(tank_text(case.tank()))
    asked = ["generate", "focused", "--period", 1.2, "--height", 0.117, "--focus", 4]
    plain = json.loads(command(*asked, "--json")[1])
    plain_error = errors_of(case, read_signal("signal.csv"), resolution=Resolution(4, 32, 36))["crest"]
    assert plain["likely_error"] == approx(plain_error, rel=0.3)
    assert [warning["code"] for warning in plain["warnings"]] == ["not_rehearsed"]

    code, output, _ = command(*asked, "--rehearse")
    assert (code, "rehearsal, kept" in output, "Warning" in output) == (0, True, False)
    errors = errors_of(case, read_signal("signal.csv"), resolution=FINER)
    assert (abs(errors["crest"]) < 0.03, abs(errors["place"]) < 0.05) == (True, True), errors


def test_a_record_from_nonlinear_water_is_made_again():
    case = Case(0.5, None, 1.3, 3.0, {"waves": "target", "at": 3.0, "shortest": 0.4})
    case.options["series"] = record_from_a_flume(case, 0.06, 8.0, seed=4, resolution=Resolution(4, 32, 36))
    signal = generate_signal(case.tank(), rehearse=True, **case.options)
    rounds = signal.about["rounds"]
    assert rounds[0]["rms"] > 2 * 0.04
    assert errors_of(case, signal, resolution=Resolution(5, 40, 44))["rms"] < 0.04
    assert min(rounds, key=lambda each: each["error"])["kept"]


@pytest.mark.parametrize("profile", ["goring", "rayleigh"])
def test_a_solitary_wave_has_its_height(profile):
    case = Case(0.3, None, 2.0, 9.0, {"waves": "solitary", "height": 0.12, "at": 9.0, "profile": profile})
    shown = []
    with report_progress_to(lambda task, *_: shown.append(task)):
        signal = generate_signal(case.tank(), rehearse=True, **case.options)
    assert abs(errors_of(case, signal, resolution=FINER)["solitary"]) < 0.015
    assert signal.about["rounds"][0]["error"] > 0.03
    assert {"Rehearsing, round 1", "Rehearsing, round 2"} <= set(shown)


def test_steep_regular_waves_have_their_height_at_the_first_probe():
    case = Case(0.6, None, 1.0, 3.0, {"waves": "regular", "period": 1.0, "height": 0.1, "duration": 18.0})
    signal = generate_signal(case.tank(), rehearse=True, **case.options)
    assert (signal.about["at"], signal.about["rounds"][0]["error"] > 0.02) == (3.0, True)
    assert abs(errors_of(case, signal, resolution=Resolution(5, 28, 40))["regular"]) < 0.01


def test_a_wave_that_would_break_is_told_and_left_as_it_was():
    tank = make_tank(depth=0.6, wavemaker=WAVEMAKER)
    options = {"waves": "focused", "period": 1.0, "height": 0.2, "focus": 3.0}
    signal = generate_signal(tank, rehearse=True, **options)
    assert (codes(signal), signal.about["rounds"]) == ({"breaking"}, [])
    assert 0 < signal.about["breaking"]["x"] < 4
    assert np.array_equal(signal.displacement, generate_signal(tank, **options).displacement)


def test_a_rehearsal_passes_no_limit():
    options = {"waves": "solitary", "height": 0.12, "at": 9.0}
    plain = generate_signal(make_tank(depth=0.3, wavemaker=WAVEMAKER), **options)
    slow = make_tank(depth=0.3, wavemaker=WAVEMAKER | {"speed": 1.001 * plain.speed})
    signal = generate_signal(slow, rehearse=True, **options)
    assert (signal.speed <= slow.wavemaker.speed, "needs speed" in signal.warnings[0].message) == (True, True)


@pytest.mark.parametrize(
    ("tank", "options", "words"),
    [
        ({"bed": [[2.0, 0.6], [8.0, 0.3]]}, {"at": 6.0}, "level bed"),
        ({"current": 0.1}, {}, "no current"),
        ({}, {"waves": "irregular"}, "do not use --rehearse"),
    ],
)
def test_what_cannot_be_rehearsed(tank, options, words):
    with pytest.raises(InputError, match=words):
        generate_signal(
            make_tank(depth=0.6, wavemaker=WAVEMAKER, **tank), period=1.2, height=0.05, rehearse=True, **options
        )
