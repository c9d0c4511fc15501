"""The worked example of a converter, from the simulator to its power matrix."""

import runpy
from pathlib import Path

from pytest import approx

EXAMPLE = Path(__file__).parents[2] / "examples" / "converter.py"


def test_the_converter_example_gives_a_power_that_goes_with_the_square_of_the_height(command, converting_here):
    """The simulated section is linear. In two dimensions, a body that heaves takes at most half of the power."""
    batch = runpy.run_path(str(EXAMPLE))["batch"]
    assert {row["status"] for row in batch.runs} == {"ok"}
    seas = sorted(batch.power_matrix, key=lambda sea: (sea["hm0"] > 0.045, sea["te"]))
    for low, high in zip(seas[:3], seas[3:], strict=True):
        assert high["absorbed"] / low["absorbed"] == approx(4, rel=0.03)
        assert 0 < low["capture_width"] < 0.6 / 2
    (year,) = batch.annual_energy
    assert 0 < year["annual_energy"] < max(sea["full_absorbed"] for sea in seas) * 8766 * 3600
