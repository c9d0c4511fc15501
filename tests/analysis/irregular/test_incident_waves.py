"""The incident sea wave by wave, against seas whose own incident elevation is known."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from seas_before_a_wall import RATE, elevation, random_sea, wave_statistics, while_known
from synthetic import codes, jonswap_shape, k_of, record_of, sea

from wavetank.analysis import analyse, make_figures
from wavetank.tank import InputError, make_tank
from wavetank.theory.waves.height_distributions import battjes_groenendijk

PROBES = {"A": 10.0, "B": 10.25, "C": 10.65}


@pytest.mark.parametrize(
    ("hm0", "depth", "slope", "heights"),
    [
        (0.12, 0.30, 1 / 50, (0.12764, 0.16278, 0.19063)),
        (0.10, 0.20, 1 / 100, (0.10365, 0.12547, 0.14694)),
        (0.15, 0.35, 1 / 20, (0.16131, 0.22538, 0.26394)),
    ],
)
def test_battjes_and_groenendijk(hm0, depth, slope, heights):
    """H1/3, H2% and H0.1%, as a quadrature of the composite distribution gives them."""
    significant = 3 * quad(lambda probability: battjes_groenendijk(hm0, depth, slope, probability), 0, 1 / 3)[0]
    assert (significant, *battjes_groenendijk(hm0, depth, slope, [0.02, 0.001])) == approx(heights, abs=1e-5)


@pytest.mark.parametrize("arguments", [(0.1, 0.3, 50, 0.02), (0.1, 0.3, 0.02, 2), (0.1, 0, 0.02, 0.02)])
def test_a_slope_or_a_probability_in_another_form_is_refused(arguments):
    with pytest.raises(InputError):
        battjes_groenendijk(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_before_a_wall(seed):
    built = random_sea(seed, second_order=seed % 2 == 1, waves=(200, 250))
    result = analyse(built.record, built.tank)
    at_probe = result.sea.incident_waves
    assert result.probes["A"].height_max > 1.1 * at_probe.height_max.value
    for waves, series in ((at_probe, built.at_probe), (at_probe.at_toe, built.at_toe)):
        truth = wave_statistics(while_known(series, waves))
        assert {name: getattr(waves, name).value for name in truth} == approx(truth, rel=0.04)
        assert waves.height_significant.value == approx(truth["height_significant"], rel=0.02)
        assert np.sqrt(np.nanmean((waves.elevation - series + series.mean()) ** 2)) < 0.15 * series.std()


def test_a_shallow_sea_keeps_its_crests():
    depth, tp, size = 0.25, 1.6, 7500
    lines = np.arange(int(0.7 / tp * size / RATE), int(2 / tp * size / RATE))
    shape = jonswap_shape(lines * RATE / size, tp, 3.3)
    amplitudes = (
        0.019 * np.sqrt(2 * shape / shape.sum()) * np.exp(2j * np.pi * np.random.default_rng(3).random(lines.size))
    )
    k = k_of(2 * np.pi * lines * RATE / size, depth)
    signals = {
        name: elevation(lines, amplitudes * np.exp(-1j * k * x), k, size, depth, True) for name, x in PROBES.items()
    }
    linear = elevation(lines, amplitudes * np.exp(-1j * k * PROBES["A"]), k, size, depth, False)
    tank = make_tank(depth=depth, probes=PROBES, analysis={"upstream": list(PROBES)})
    crest = analyse(record_of(signals, RATE, 5e-5), tank).sea.incident_waves.crest_max.value
    assert signals["A"].max() > 1.15 * linear.max()
    assert crest == approx(wave_statistics(signals["A"])["crest_max"], rel=0.02)


def on_a_foreshore(hm0, toe_depth):
    bed = [(12.0, 0.6), (12.0 + 30 * (0.6 - toe_depth), toe_depth)]
    structure = {"kind": "wall", "x": bed[1][0], "height": 1.0}
    waves, _ = sea(PROBES, hm0=hm0, duration=400, kr=0.3, at=bed[1][0])
    return analyse(record_of(waves, 20), make_tank(depth=0.6, probes=PROBES, bed=bed, structure=structure))


def test_on_a_foreshore_the_toe_has_the_shallow_distribution():
    result = on_a_foreshore(0.03, 0.3)
    at_probe = result.sea.incident_waves
    assert {row.battjes_groenendijk for row in at_probe.exceedance} == {None}
    at_toe = at_probe.at_toe
    assert (at_toe.depth, at_toe.foreshore_slope) == approx((0.3, 1 / 30))
    assert at_toe.hm0 == approx(result.incident_height_at_toe.value, rel=0.03)
    row = next(row for row in at_toe.exceedance if row.probability == 0.02)
    assert row.rayleigh == approx(1.3986 * at_toe.hm0, rel=1e-3)
    # These waves are far below the transition height, so they are Rayleigh's, with the model's own Hrms.
    rms = (2.69 + 3.24 * at_toe.hm0 / 4 / 0.3) * at_toe.hm0 / 4
    assert row.battjes_groenendijk == approx(1.9779 * rms, rel=1e-3)

    _, axes = make_figures(result)["incident"].axes
    drawn = {line.get_label(): line for line in axes.lines}
    assert drawn["measured"].get_xdata().max() == approx(1000 * at_toe.height_max.value)
    assert drawn["measured"].get_ydata().min() == approx(1 / (at_toe.waves + 1))
    assert set(drawn) == {"measured", "Rayleigh", "Battjes and Groenendijk"}


def test_waves_that_break_before_the_toe_are_not_given_there():
    result = on_a_foreshore(0.1, 0.1)
    assert result.sea.incident_waves.at_toe is None
    assert "break" in result.unmeasured["sea.incident_waves.at_toe"]


def test_one_probe_gives_no_incident_waves():
    waves, _ = sea({"A": 10.0}, duration=300, kr=0.9, at=14.0)
    result = analyse(
        record_of(waves, 20), make_tank(depth=0.6, probes={"A": 10.0}, structure={"kind": "wall", "x": 14.0})
    )
    assert result.sea.incident_waves is None
    assert "separate" in result.unmeasured["sea.incident_waves"]


def test_too_few_waves_give_no_h2pc_and_the_rest_stands():
    waves, _ = sea(PROBES, duration=55, kr=0.5, at=14.0)
    tank = make_tank(depth=0.6, probes=PROBES, structure={"kind": "other", "x": 14.0})
    result = analyse(record_of(waves, 20), tank, kind="irregular")
    assert result.sea.incident_waves.height_2pc is None
    assert result.sea.incident_waves.height_significant
    assert "needs 50" in result.unmeasured["sea.incident_waves.height_2pc"]
    assert "short_run" in codes(result)


def test_no_wave_spans_a_gap():
    waves, incident = sea(PROBES, duration=400, kr=0.9, at=14.0)
    waves["B"][4000:4100] = np.nan
    tank = make_tank(depth=0.6, probes=PROBES, structure={"kind": "other", "x": 14.0})
    found = analyse(record_of(waves, 20), tank).sea.incident_waves
    table = found.wave_table
    assert not ((table.start < 205) & (table.start + table.period > 200)).any()
    assert found.height_significant.value == approx(wave_statistics(incident)["height_significant"], rel=0.03)
