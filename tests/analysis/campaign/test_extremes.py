"""A campaign pools the seeds of one sea. The force is linear in the waves, so its peaks follow Rayleigh."""

from pathlib import Path

import numpy as np
import pytest
from campaigns import rows_of
from pytest import approx
from seas_before_a_wall import wave_statistics
from synthetic import jonswap_shape, sea

from wavetank.analysis import run_campaign

PROBES = {"A": 7.0, "B": 7.25, "C": 7.65}
TANK = '[tank]\ndepth = 0.6\n[structure]\nkind = "wall"\nx = 11.0\n[[channel]]\nname = "F"\nkind = "force"\n'
TANK += "".join(f'[[probe]]\nname = "{name}"\nx = {x}\n' for name, x in PROBES.items())
NEWTONS_PER_METRE = 2000


def write_sea(name, seed, noise_seed):
    waves, incident = sea(PROBES, kr=0.8, duration=400, seed=seed)
    columns = np.array([*waves.values(), NEWTONS_PER_METRE * incident])
    columns += np.random.default_rng(noise_seed).normal(0, 1e-3, columns.shape) * columns.std(axis=1, keepdims=True)
    np.savetxt(f"runs/{name}.csv", columns.T, "%.6f", ",", header="A [m],B [m],C [m],F [N]", comments="")
    return incident


@pytest.fixture
def seas(command, quick):
    Path("runs").mkdir()
    Path("tank.toml").write_text(TANK + "[record]\nrate = 20\n")
    incident = {f"seed{seed}": write_sea(f"seed{seed}", seed, seed) for seed in range(3)}
    write_sea("seed0_again", 0, 9)
    return incident


def test_the_seeds_of_a_sea_are_pooled(seas):
    Path("campaign.toml").write_text('scale = 25\n[[group]]\nname = "wall"\nfiles = "runs"\n')
    batch = run_campaign("campaign.toml", "out")
    extremes = {row["quantity"]: row for row in batch.extremes}
    assert {(row["seeds"], row["runs"]) for row in batch.extremes} == {(3, "seed0 seed1 seed2")}

    frequency = np.linspace(0.01, 3.5 / 1.5, 2000)
    spectrum = jonswap_shape(frequency, 1.5, 3.3)
    mean_period = np.sqrt(spectrum.sum() / (spectrum @ frequency**2))
    sigma = NEWTONS_PER_METRE * 0.06 / 4
    for name, waves in (("peak_2pc", 50), ("most_probable_maximum", 3 * 3600 / 5 / mean_period)):
        row = extremes[name]
        assert abs(row["value"] - sigma * np.sqrt(2 * np.log(waves))) < row["u95"] < 0.25 * row["value"]
        assert row["full_value"] == approx(row["value"] * 25**3 * 1.025)
    assert len(rows_of("out/extremes.csv")) == 3
    assert "Most probable maximum in 3 h" in " ".join(Path("out/index.html").read_text("utf-8").split())
    assert batch.conditions[0]["repeatability"] == approx(1e-3, rel=0.5), "only the noise differs within one seed"

    for row in rows_of():
        incident = seas[row["run"].removesuffix("_again")]
        truth = wave_statistics(incident)
        for name in ("height_significant", "height_max"):
            assert float(row[name]) == approx(truth[name], rel=0.03)
        assert float(row["te"]) == approx(spectrum @ (1 / frequency) / spectrum.sum(), rel=0.03)
        assert float(row["channels.F.maximum"]) == approx(NEWTONS_PER_METRE * incident.max(), rel=0.01)


def test_without_a_scale_there_is_no_storm(seas):
    row = run_campaign("runs", "out").extremes[-1]
    assert (row["quantity"], row["value"], row["full_value"]) == ("most_probable_maximum", None, None)
    assert "scale" in row["reason"]
