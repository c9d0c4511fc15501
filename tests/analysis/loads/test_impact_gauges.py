"""Pressure sensors that record an impact with no waves."""

import re
from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize("place", ["", ", above_bed = 0.02"])
def test_a_dam_break_shows_its_peak_and_no_warning(command, place):
    time = np.arange(6000) / 1000
    pressure = np.interp(time, [0.4, 0.42, 0.5, 3, 5], [0, 11_000, 7000, 1500, 0])
    pressure += np.random.default_rng(0).normal(0, 0.5, time.size)
    np.savetxt("run.csv", np.column_stack([time, pressure]), delimiter=",", header="time,p [Pa]", comments="")
    Path("tank.toml").write_text(f'tank = {{ depth = 0.55 }}\nchannel = [{{ name = "p", kind = "pressure"{place} }}]')
    code, out, errors = command("analyse", "run.csv")
    assert code == 0
    assert re.search(r"(1099|1100)\d ± ", out)
    assert "Warning" not in out + errors
