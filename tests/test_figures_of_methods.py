"""Each page of methods shows a figure, and one command draws them all."""

import re
import subprocess
import sys

from conftest import ROOT

METHODS = ROOT / "docs" / "methods"


def test_every_page_has_a_figure_and_the_script_draws_just_those(tmp_path):
    shown = set()
    for page in METHODS.glob("*.md"):
        names = re.findall(r"!\[[^\]]+\]\(figures/([^)]+)\)", page.read_text("utf-8"))
        assert names, page.name
        shown.update(names)
    drawing = subprocess.run([sys.executable, "-m", "figures", "--out", tmp_path], cwd=ROOT, capture_output=True)
    assert drawing.returncode == 0, drawing.stderr
    stored = list((METHODS / "figures").iterdir())
    assert shown == {path.name for path in tmp_path.iterdir()} == {path.name for path in stored}
    assert sum(path.stat().st_size for path in stored) < 700_000  # They are installed with wavetank.
