import runpy
from pathlib import Path

import numpy as np
from pytest import approx

from wavetank.analysis.results.notices import shown_warnings
from wavetank.tank import read_tank
from wavetank.tank.drivers.simulated.flume import built_impacts

ROOT = Path(__file__).parents[2]


def test_the_seawall_example_finds_the_impacts_and_the_force_that_were_built(command, converting_here):
    found = runpy.run_path(str(ROOT / "examples" / "seawall.py"))
    result = found["result"]
    Path("seawall.h5").unlink()
    assert [notice.code for notice in shown_warnings(result.warnings)] == ["simulated"]
    assert Path("seawall.html").is_file()

    # The tank file describes the same test as the script, so it builds the same impacts.
    impacts = built_impacts(read_tank(ROOT / "configs" / "seawall.toml"), 430)
    built = np.array([impact.time for impact in impacts])
    assert built.size > 15
    for name in ("P1", "P4", "panel", "wall_force"):
        events = result.channels[name].events
        assert events.time[events.impulsive] == approx(built, abs=0.0003)

    force = result.channels["wall_force"]
    panel = result.channels["panel"]
    for name in ("maximum", "minimum", "std", "peak_2pc", "impulse"):
        assert getattr(force, name).value == approx(getattr(panel, name).value / 0.8, rel=0.06)
    assert result.wall.impulsive
