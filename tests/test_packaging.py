import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from conftest import ROOT


def test_the_wheel_has_every_file_and_a_new_folder_too(tmp_path):
    pytest.importorskip("setuptools", "77", reason="a wheel is built with setuptools 77 or later")
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"].values()
    for folder in folders:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "analysis" / "new").mkdir()
    (tmp_path / "analysis" / "new" / "__init__.py").touch()
    wanted = {f"wavetank/{path.relative_to(tmp_path).as_posix()}" for path in tmp_path.rglob("*.*")}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "import setuptools.build_meta as backend; backend.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next((tmp_path / "dist").iterdir())) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("wavetank/")} == wanted
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(folders) - {"docs"}
