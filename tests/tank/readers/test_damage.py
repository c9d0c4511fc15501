"""A damaged file gives one message. A fault in a program is never blamed on the file."""

import subprocess
import sys
import warnings

import h5py
import numpy as np
import polars
import pytest
from conftest import ROOT
from pytest import approx
from scipy.io import netcdf_file, savemat
from test_formats import TIME, A, saved, tdms

from wavetank.tank import InputError, read_record


@pytest.mark.parametrize("kind", [DeprecationWarning, KeyError, ValueError, TypeError, AttributeError])
@pytest.mark.parametrize(
    ("name", "step"),
    [
        ("xlsx", "workbook._read_sheet"),
        ("tdms", "tdms.select_channels"),
        ("hdf5", "hdf5._list_items"),
        ("mat 5", "arrays.select_channels"),
        ("parquet", "parquet.select_channels"),
    ],
)
def test_a_fault_of_ours_is_not_called_damage(tmp_path, monkeypatch, name, step, kind):
    def fail(*_):
        raise kind("a mistake")

    monkeypatch.setattr(f"wavetank.tank.readers.binary.{step}", fail)
    with pytest.raises(kind, match="a mistake") as raised:
        read_record(saved(tmp_path, name))
    assert raised.type is kind


def test_a_wrong_call_of_a_library_is_not_called_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(polars, "nth", lambda _: polars.col("no such column"))
    with pytest.raises(polars.exceptions.ColumnNotFoundError):
        read_record(saved(tmp_path, "parquet"))


def test_a_warning_of_a_library_does_not_refuse_a_sound_file(tmp_path):
    """Python 2 wrote lengths as 400L, and NumPy warns of that."""
    np.save(path := tmp_path / "run.npy", np.column_stack([TIME, A]))
    path.write_bytes(path.read_bytes().replace(b"(400, 2), }  ", b"(400L, 2L), }"))
    with warnings.catch_warnings(action="ignore"):
        assert read_record(path).values[0] == approx(A)


def test_a_matlab_file_in_an_unknown_byte_order_is_refused(tmp_path):
    savemat(path := tmp_path / "run.mat", {"A": A, "dt": 0.05}, format="4")
    path.write_bytes((2000).to_bytes(4, "little") + path.read_bytes()[4:])  # the code of a VAX
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="byte ordering"):
        read_record(path)


def test_names_in_hdf5_that_are_not_utf8(tmp_path):
    with h5py.File(path := tmp_path / "run.h5", "w") as file:
        file["A"] = A
        file["Höhe".encode("latin-1")] = A
        file.attrs["Température".encode("latin-1")] = 18.0
        file.attrs["fs"] = 20
    record = read_record(path)
    assert (record.rate, record.values) == (20, approx(np.array([A, A])))


@pytest.mark.parametrize("about", [{"scale_factor": "a tenth"}, {"add_offset": [1.0, 2.0]}])
def test_a_scale_that_is_no_number(tmp_path, about):
    with netcdf_file(path := tmp_path / "run.nc", "w") as file:
        file.createDimension("time", A.size)
        variable = file.createVariable("A", "d", ("time",))
        variable[:] = A
        variable._attributes.update(about)
    with pytest.raises(InputError, match=next(iter(about))):
        read_record(path, rate=20)


def test_tdms_properties_of_the_wrong_type_are_passed_over(tmp_path):
    tdms(path := tmp_path / "run", step="fast", unit_string=5)
    record = read_record(path, rate=20)
    assert (record.values[0], record.channels[0].unit) == (approx(A), None)


def test_a_tdms_header_that_claims_to_be_endless(tmp_path):
    content = (path := saved(tmp_path, "tdms")).read_bytes()
    path.write_bytes(content[:20] + b"\xff" * 8 + content[28:])
    with pytest.raises(InputError, match="run: "):
        read_record(path)


def test_only_our_own_deprecations_fail_the_tests(tmp_path):
    (tmp_path / "test_both.py").write_text(
        "import warnings, pytest\n"
        "@pytest.mark.parametrize('kind', [DeprecationWarning, FutureWarning, UserWarning])\n"
        "@pytest.mark.parametrize('module', ['nidaqmx._lib_time', 'wavetank.tank.readers'])\n"
        "def test(module, kind): warnings.warn_explicit('This is deprecated', kind, 'a.py', 1, module)\n"
    )
    options = ["-c", ROOT / "pyproject.toml", "--rootdir", tmp_path, "-o", "addopts=", "--disable-warnings"]
    options += ["-p", "no:pytest-qt", "-p", "no:hypothesispytest", "-W", "ignore::pytest.PytestConfigWarning"]
    ran = subprocess.run([sys.executable, "-m", "pytest", *options, tmp_path], capture_output=True, text=True)
    failed = [line for line in ran.stdout.splitlines() if line.startswith("FAILED")]
    assert "3 failed, 3 passed" in ran.stdout
    assert all("wavetank" in line for line in failed)
