"""Run files are shared, and so hold no absolute path, which may have the user's name."""

from pathlib import Path

import pytest

from wavetank.tank import generate_signal, write_signal
from wavetank.tank.io.opening import simulated_tank

pytestmark = pytest.mark.usefixtures("converting_here")


def test_a_run_names_no_folder_of_the_user(command, tmp_path):
    Path("tank.toml").write_text(simulated_tank().text)
    write_signal(generate_signal("tank.toml", period=1.0, height=0.02, duration=8), "s.csv")
    sources = {"a.h5": ("--play", "s.csv"), "b.h5": ("--play", "a.h5"), "c.h5": ("--replay", "a.h5")}
    for name, (option, source) in sources.items():
        arguments = option, tmp_path / source, "--tank", tmp_path / "tank.toml", "--out", tmp_path / name
        assert command("record", *arguments, "--yes", "--fast")[0] == 0
        assert source.encode() in Path(name).read_bytes()
        assert tmp_path.name.encode() not in Path(name).read_bytes()
