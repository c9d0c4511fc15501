"""The arithmetic of uncertain values, against finite differences, random draws and Student's distribution."""

import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from synthetic import record_of, sea, steady

from wavetank.analysis import Measured, analyse
from wavetank.analysis.signal.uncertainty import (
    Uncertain,
    complex_error_term,
    concatenate,
    error_term,
    format_with_u95,
    in_batches,
    mean_of_repeats,
    measured_with_errors,
    norm,
    scatter_term,
    stack,
    student_t95,
)
from wavetank.plumbing.json_documents import to_jsonable
from wavetank.tank import make_tank

Z95 = stats.norm.ppf(0.975)
VALUES = np.array([1.3, 0.7, 2.1])
ERRORS = np.array([0.013, 0.004, 0.03])
ROW = np.array([0.5, -1.0, 2.0])


def exp(z):
    return z.exp() if isinstance(z, Uncertain) else np.exp(z)


def angle(z):
    return z.angle() if isinstance(z, Uncertain) else np.angle(z)


def stacked(values, axis=0):
    return stack(values, axis) if isinstance(values[0], Uncertain) else np.stack(values, axis)


def joined(values):
    return concatenate(values) if isinstance(values[0], Uncertain) else np.concatenate(values)


# Each is worked out twice: on uncertain values, and on plain numpy numbers.
FORMULAS = {
    "sum": lambda a, b, c: a + b + 2 + c,
    "difference": lambda a, b, c: 5 - a - (b - c) - 1,
    "product": lambda a, b, c: 3 * a * b * -c * a,
    "quotient": lambda a, b, c: a / b / 4 + 2 / c,
    "powers": lambda a, b, c: a**2 * b**-1.5 + c**0.5,
    "loss": lambda a, b, c: 1 - (b / c) ** 2 - (a / c) ** 2,
    "magnitude of a negative number": lambda a, b, c: abs(b - a * c),
    "magnitude": lambda a, b, c: abs(a + b * exp(1j * c)),
    "phase": lambda a, b, c: angle((a + 1j * b) / (c - 1j * a)),
    "real part": lambda a, b, c: ((a + 1j * b).conj() * exp(-1j * c)).real,
    "complex": lambda a, b, c: (a + 1j * b) ** 2 / (1j + c),
    "array on the left": lambda a, b, c: ROW * a + (ROW - b) + ROW / c,
    "array on the right": lambda a, b, c: (a + ROW) * b / ROW - c,
    "numpy number on the left": lambda a, b, c: np.float64(2) * a + (np.float64(1) - b) / c,
    "broadcast": lambda a, b, c: (a * ROW)[:, None] * (b + ROW) + c,
    "index": lambda a, b, c: (a * ROW + b * c)[1:],
    "index after an ellipsis": lambda a, b, c: stacked([a * ROW, b * c * ROW])[..., 1],
    "sum of rows": lambda a, b, c: stacked([a * ROW, b + ROW, c / ROW]).sum(0),
    "sum of columns": lambda a, b, c: stacked([a * ROW, b + ROW, c / ROW]).sum(1),
    "sum along the last axis": lambda a, b, c: stacked([a * ROW, b + ROW, c / ROW]).sum(-1),
    "stack as columns": lambda a, b, c: stacked([a * ROW, b * c * ROW], 1),
    "stack along the last axis": lambda a, b, c: stacked([a * ROW, b * c * ROW], -1),
    "concatenate": lambda a, b, c: joined([a * ROW, (b + c * ROW)[:2]]),
}


def inputs():
    return [value + error_term(name, size) for name, value, size in zip("abc", VALUES, ERRORS, strict=True)]


@pytest.mark.parametrize("name", FORMULAS)
def test_sensitivities_are_the_finite_differences(name):
    formula = FORMULAS[name]
    found = formula(*inputs())
    assert found.value == approx(formula(*VALUES))
    assert found.sensitivities.shape == (*np.shape(found.value), 3)
    columns = [source.name for source in found.sources]
    for source, step in zip("abc", 1e-4 * np.diag(ERRORS), strict=True):
        change = (formula(*(VALUES + step)) - formula(*(VALUES - step))) / 2e-4
        assert found.sensitivities[..., columns.index(source)] == approx(change, rel=1e-6, abs=1e-10)


@pytest.mark.parametrize("name", ["product", "quotient", "powers", "loss", "magnitude", "phase", "real part"])
def test_u95_holds_95_in_100_random_draws(name):
    draws = np.random.default_rng(0).normal(VALUES, ERRORS, (40_000, 3))
    outcomes = FORMULAS[name](*draws.T)
    found = FORMULAS[name](*inputs()).measured("1", "")
    assert found.standard == approx(outcomes.std(), rel=0.02)
    assert np.mean(np.abs(outcomes - found.value) <= found.u95) == approx(0.95, abs=0.005)


def test_a_shared_error_cancels_in_a_ratio_and_adds_up_in_a_product():
    incident = 0.05 * (1 + error_term("gain", 0.01, key="A"))
    reflected = 0.02 * (1 + error_term("gain", 0.01, key="A"))
    transmitted = 0.03 * (1 + error_term("gain", 0.01, key="B"))
    assert (reflected / incident).standard == approx(0, abs=1e-15)
    assert (reflected * incident).standard == approx(0.001 * 0.02)
    assert (transmitted / incident).standard == approx(0.6 * 0.01 * np.sqrt(2))


def test_errors_without_a_key_are_independent():
    assert (error_term("gain", 3.0) - error_term("gain", 4.0)).standard == approx(5)


def test_finished_values_still_share_their_errors():
    gain = 1 + error_term("gain", 0.01)
    height = (0.05 * gain + error_term("noise", 1e-4)).measured("m", "")
    other = (0.02 * gain).measured("m", "")
    assert (height - height).standard == 0
    assert (other / height).measured("1", "").u95 == approx(Z95 * 0.4 * 1e-4 / 0.05)


def test_a_value_that_was_made_with_only_its_u95_keeps_it_in_arithmetic():
    height = Measured(0.05, 0.002, "m", "read from a ruler")
    assert (2 * height).measured("m", "").u95 == approx(0.004)


def test_errors_are_picked_by_name():
    value = 1 + error_term("gain", 3.0) + error_term("gain", 4.0) + error_term("noise", 12.0)
    assert (value.only("gain").standard, value.without("gain").standard) == approx((5, 12))
    assert dict(value.measured("m", "").budget) == approx({"gain": 5 * Z95, "noise": 12 * Z95})


def test_an_error_of_unknown_phase_changes_size_and_phase_alike():
    wave = 2 * np.exp(0.7j) + complex_error_term("noise", 0.01)
    assert (abs(wave).standard, wave.angle().standard) == approx((0.01, 0.005))


@pytest.mark.parametrize("freedom", [1, 1.5, 1.7, 2, 3, 3.5, 4, 7, 12, 25, 100, 1e4])
def test_the_coverage_factor_is_students(freedom):
    assert student_t95(freedom) == approx(stats.t.ppf(0.975, freedom), rel=0.01)


def test_degrees_of_freedom_combine_as_welch_and_satterthwaite_say():
    found = measured_with_errors(1.0, "m", "", {"scatter": 0.3, "gain": 0.4}, freedom=3)
    freedom = 0.5**4 / (0.3**4 / 3)
    assert found.u95 == approx(0.5 * stats.t.ppf(0.975, freedom), rel=0.002)


def test_two_independent_scatters_have_more_freedom_than_one():
    first, second = (error_term("scatter", 0.3, freedom=2) for _ in range(2))
    assert (first + second).half_width >= 0.3 * np.sqrt(2) * stats.t.ppf(0.975, 4) * 0.999
    assert (first + second).half_width <= 0.3 * np.sqrt(2) * stats.t.ppf(0.975, 2) * 1.001


def test_deviations_add_in_squares():
    assert scatter_term([[3.0, 5.0], [-4.0, 12.0]], freedom=1).standard == approx([5, 13])


def test_the_mean_of_repeats_has_students_interval():
    heights = np.array([0.051, 0.049, 0.0505, 0.048, 0.052])
    found = mean_of_repeats([Uncertain(height) for height in heights]).measured("m", "")
    interval = stats.t.interval(0.95, 4, heights.mean(), stats.sem(heights))
    assert (found.value - found.u95, found.value + found.u95) == approx(interval, rel=1e-5)


@pytest.mark.parametrize("key", ["the same probe", None])
def test_a_gain_does_not_average_out_over_repeats(key):
    repeats = [0.05 * (1 + error_term("gain", 0.01, key)) for _ in range(9)]
    assert mean_of_repeats(repeats).standard == approx(0.0005)


@pytest.mark.parametrize("lines", [1, 8])
@pytest.mark.parametrize("size", [0.0, 1.0, 3.0, 30.0])
def test_the_u95_of_a_noisy_magnitude_holds_the_truth_even_near_zero(size, lines):
    rng = np.random.default_rng(0)
    true = size / np.sqrt(lines) * np.exp(2j * np.pi * rng.random(lines))
    noise = stack([complex_error_term("noise", 1.0) for _ in range(lines)])
    draws = true + rng.normal(size=(400, lines)) + 1j * rng.normal(size=(400, lines))
    found = [norm(noise + draw).measured("m", "") for draw in draws]
    assert np.mean([abs(each.value - size) <= each.u95 for each in found]) >= 0.92  # 0.95, less 3 standard errors


def test_far_from_zero_a_norm_has_only_the_error_along_it():
    amplitudes = stack([3 + complex_error_term("noise", 0.001), 4j + complex_error_term("noise", 0.001)])
    assert (norm(amplitudes).value, norm(amplitudes).standard) == approx((5, 0.001), rel=1e-4)
    assert norm(amplitudes, excess=9).value == approx(4)


@pytest.mark.parametrize(
    ("value", "u95", "text"),
    [(1.23456, 0.0123, "1.235 ± 0.012"), (-0.5, 0.25, "-0.50 ± 0.25"), (1234.4, 56.2, "1234 ± 56")],
)
def test_a_value_is_shown_to_two_figures_of_its_uncertainty(value, u95, text):
    assert format_with_u95(value, u95) == text
    assert str(Measured(value, u95, "m", "")) == f"{text} m"


@pytest.fixture(scope="module")
def result():
    probes = {"A": 5.0, "B": 5.25, "C": 5.6}
    return analyse(record_of(steady(probes, kr=0.3), noise=2e-4), make_tank(depth=0.6, probes=probes))


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, through_pickle, replace])
def test_a_duplicate_is_equal_and_has_the_same_budget(result, duplicate):
    twin = duplicate(result.kr)
    assert twin == result.kr
    assert hash(twin) == hash(result.kr)
    assert (str(twin), repr(twin), dict(twin.budget)) == (str(result.kr), repr(result.kr), dict(result.kr.budget))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, through_pickle])
def test_values_that_are_duplicated_together_still_share_their_errors(result, duplicate):
    kr, twice = duplicate((result.kr, (2 * result.kr).measured("1", "")))
    assert (twice - 2 * kr).standard == approx(0, abs=1e-15)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, through_pickle])
@pytest.mark.parametrize(
    "structure",
    [
        {"kind": "block", "x": 9.0, "length": 0.5, "height": 0.3},
        {"kind": "section", "x": 9.0, "length": 0.4, "draft": 0.2},
        {"kind": "vegetation", "x": 9.0, "length": 2.0, "height": 0.3, "stem_width": 0.01, "stems": 200, "drag": 1.0},
    ],
    ids=lambda structure: structure["kind"],
)
def test_a_whole_result_can_be_duplicated_with_its_theory(duplicate, structure):
    probes = {"A": 5.0, "B": 5.25, "C": 5.6}
    waves, _ = sea(probes, depth=0.6, duration=200, repeat=200, rate=20, kr=0.3)
    result = analyse(record_of(waves, 20), make_tank(depth=0.6, probes=probes, structure=structure))
    twin = duplicate(result)
    assert twin.to_json() == result.to_json()
    name = next(name for name, model in result.theory.models.items() if model.elevation)
    assert twin.theory.models[name].elevation(12.0) == result.theory.models[name].elevation(12.0)
    with pytest.raises(TypeError):
        twin.probes["A"] = None


def test_equality_is_by_value_uncertainty_unit_and_method(result):
    kr = result.kr
    assert kr == Measured(kr.value, kr.u95, kr.unit, kr.method)
    for change in ({"value": 0.9}, {"u95": 0.9}, {"unit": "m"}, {"method": "another"}):
        assert kr != replace(kr, **change)


def test_json_has_the_four_fields_and_gives_the_value_back(result):
    document = json.loads(result.to_json())
    assert list(document["kr"]) == ["value", "u95", "unit", "method"]
    assert Measured(**document["kr"]) == result.kr
    assert json.loads(json.dumps(to_jsonable(result.kr))) == document["kr"]
    assert np.linalg.norm([*document["uncertainty"]["kr"].values()]) == approx(document["kr"]["u95"])


def test_a_measured_value_serves_as_a_number(result):
    assert float(result.period) == approx(1.2, abs=0.001)
    assert f"{result.period:.1f}" == "1.2"
    assert np.array([result.period, result.kr], dtype=float) == approx([1.2, 0.3], abs=0.01)


def test_large_arrays_get_the_same_errors_in_batches():
    x = np.linspace(1, 2, 300_000)
    shared = error_term("depth", 0.1 * x, "of the flume")
    first = x + error_term("gain", 0.02 * x) + shared
    second = 3 * x + shared + error_term("position", 0.05 + 0 * x)
    carried = []

    def product_and_difference(a, b):
        carried.append(len({*a.sources, *b.sources}))
        return a * b, a - b

    product, difference = in_batches(product_and_difference, first, second)
    assert carried == [1, 1, 1]
    assert np.allclose(product.standard, np.sqrt((0.06 * x**2) ** 2 + (0.4 * x**2) ** 2 + (0.05 * x) ** 2))
    assert np.allclose(difference.standard, np.hypot(0.02 * x, 0.05))
