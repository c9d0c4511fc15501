import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from synthetic import codes, jonswap_shape, k_of, record_of, ring, sea, short_crested

from wavetank.analysis import analyse, write_report
from wavetank.tank import make_tank


def analysed(seas, probes=None, **options):
    probes = probes or ring()
    return analyse(short_crested(probes, seas, **options), make_tank(depth=1.0, probes=probes))


@pytest.mark.parametrize(("s", "seed"), [(10, 0), (10, 1), (100, 0), (100, 1)])
def test_direction_and_spread(s, seed):
    result = analysed([(30, s)], seed=seed, duration=1800)
    methods = result.directional.methods
    assert [methods[name].direction for name in ("likelihood", "iterated", "bayesian")] == approx([30] * 3, abs=2)
    assert result.spread.value == approx(np.degrees(np.sqrt(2 / (s + 1))), rel=0.2)
    assert (result.direction.value, len(methods["bayesian"].peaks)) == (approx(30, abs=result.direction.u95), 1)
    assert result.incident_height.value == approx(0.08, rel=0.04)
    assert (result.kr, result.celerity, codes(result) - {"short_run"}) == (None, None, {"not_along_x"})


@pytest.mark.parametrize("s", [10, 100])
def test_two_seas_at_right_angles_are_told_apart(s, tmp_path):
    result = analysed([(-15, s), (75, s)], duration=1800)
    peaks = sorted(result.directional.methods["bayesian"].peaks, key=lambda peak: peak.direction)
    assert ([p.direction for p in peaks], [p.share for p in peaks]) == (
        approx([-15, 75], abs=5),
        approx([0.5] * 2, abs=0.1),
    )
    assert "several_seas" in codes(result)
    found = json.loads(result.to_json())["directional"]
    variance = 5 * np.sum(np.diff(found["bands"]) * found["spectrum"])
    f = np.linspace(0.01, 3 / 1.4, 2000)
    shape, resolved = jonswap_shape(f, 1.4, 3.3), (f > np.min(found["bands"])) & (f < np.max(found["bands"]))
    assert 4 * np.sqrt(variance) == approx(0.08 * np.sqrt(shape[resolved].sum() / shape.sum()), rel=0.03)
    if s == 10:
        assert "The direction in which the waves travel" in write_report(result, tmp_path / "r.html").read_text("utf-8")


def test_waves_towards_the_wavemaker():
    result = analysed([(178, 25)])
    assert abs((result.direction.value - 178 + 180) % 360 - 180) < 2


@pytest.mark.parametrize(
    "probes",
    [
        ring(3.0),
        ring(0.002),
        {str(n): {"x": 5 + 0.2 * n, "y": 0.3 * n} for n in range(5)},
        dict(list(ring().items())[:2]),
    ],
    ids=["wide", "narrow", "in a line", "two"],
)
def test_an_array_that_cannot_resolve_says_so(probes):
    result = analysed([(30, 10)], probes, duration=300)
    assert (result.direction, result.directional, "array_cannot_resolve" in codes(result)) == (None, None, True)


def test_a_compact_array_gives_the_direction_but_not_the_spread():
    result = analysed([(30, 10)], ring(0.02), duration=300)
    assert (result.direction.value, result.spread) == (approx(30, abs=3), None)


def test_a_long_crested_sea_along_x_keeps_its_reflection():
    probes = ring()
    waves, _ = sea({name: at["x"] for name, at in probes.items()}, depth=1.0, kr=0.3, at=30.0)
    result = analyse(record_of(waves, 20, 2e-4), make_tank(depth=1.0, probes=probes))
    assert (result.kr.value, result.direction.value) == (approx(0.3, abs=0.02), approx(0, abs=1))
    narrow = analyse(record_of(waves, 20, 2e-4), make_tank(depth=1.0, width=1.0, probes=probes))
    assert (narrow.directional, narrow.kr.value) == (None, approx(result.kr.value, abs=1e-3))


def test_a_wall_nearby_locks_phases():
    probes = ring()
    waves, _ = sea({name: at["x"] for name, at in probes.items()}, depth=1.0, kr=0.8, at=11.0)
    assert "phase_locked" in codes(analyse(record_of(waves, 20, 2e-4), make_tank(depth=1.0, probes=probes)))


@pytest.mark.parametrize("direction", [0, 25, -90])
def test_regular_waves(direction):
    probes, time, heading = ring(), np.arange(1500) / 25, np.radians(direction)
    along = {name: at["x"] * np.cos(heading) + at["y"] * np.sin(heading) for name, at in probes.items()}
    waves = {name: 0.02 * np.cos(k_of(2 * np.pi / 1.3, 1.0) * s - 2 * np.pi * time / 1.3) for name, s in along.items()}
    result = analyse(record_of(waves, 25, 1e-4), make_tank(depth=1.0, probes=probes))
    assert (result.direction.value, result.probes["A"].height_mean) == (
        approx(direction, abs=0.3),
        approx(0.04, rel=0.01),
    )
    assert (result.kr is None, result.wavelength is None, "not_along_x" in codes(result)) == (direction != 0,) * 3


@pytest.mark.parametrize(("s", "name"), [(10, "A"), (10, "C"), (100, "D")])
def test_a_probe_that_is_upside_down_gives_no_direction(s, name):
    record = short_crested(ring(), [(30, s)], duration=300)
    signs = np.array([[-1 if channel.name == name else 1] for channel in record.channels])
    result = analyse(replace(record, values=record.values * signs), make_tank(depth=1.0, probes=ring()))
    assert (result.direction, f"sign of {name} is reversed" in result.unmeasured["direction"]) == (None, True)


@pytest.mark.parametrize("probes", [ring(), {"A": {"x": 5.0}, "B": {"x": 5.3}, "C": {"x": 5.8}}], ids=["ring", "line"])
def test_waves_towards_falling_x_have_no_kr(probes):
    time, k = np.arange(1500) / 25, k_of(2 * np.pi / 1.3, 1.0)
    waves = {name: 0.02 * np.cos(k * at["x"] + 2 * np.pi * time / 1.3) for name, at in probes.items()}
    result = analyse(record_of(waves, 25, 1e-4), make_tank(depth=1.0, probes=probes))
    assert (result.kr, "waves_run_backwards" in codes(result)) == (None, True)
