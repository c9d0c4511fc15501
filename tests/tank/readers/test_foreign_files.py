"""HDF5 and TDMS files as other programs leave them, crashed ones too."""

import shutil

import h5py
import numpy as np
import pytest
from conftest import STORED
from nptdms import ChannelObject, TdmsWriter
from pytest import approx
from synthetic import codes

from wavetank.tank import InputError, read_record

Y = 2 + np.sin(0.07 * np.arange(1000))
NOON = np.datetime64("2024-01-01T12:00:00")


def hdf5(path, datasets, attributes={}):  # noqa: B006
    with h5py.File(path, "w") as file:
        file.update(datasets)
        for name, own in attributes.items():
            file[name].attrs.update(own)
    return path


def tdms(path, starts, **properties):
    with TdmsWriter(path) as writer:
        for start in starts:
            about = {"wf_increment": 0.01, "wf_start_time": NOON + np.timedelta64(start, "s")} | properties
            writer.write_segment([ChannelObject("waves", name, Y, about) for name in "AB"])
    return path


@pytest.mark.parametrize(
    ("datasets", "attributes", "rate"),
    [
        ({"dt": 10.0}, {"dt": {"units": "ms"}}, 100),
        ({"fs": 2.0}, {"fs": {"units": "kHz"}}, 2000),
        ({}, {"/": {"dt": 20, "dt_units": "ms"}}, 50),
        ({"camera/n": np.arange(20.0)}, {"waves": {"SampleRate": 100}, "camera": {"rate": 25}}, 100),
        ({"settings/fs": 40.0}, {}, 40),
    ],
)
def test_the_rate_is_the_samples_own_in_its_own_unit(tmp_path, datasets, attributes, rate):
    record = read_record(hdf5(tmp_path / "r.h5", {"waves/A": Y} | datasets, attributes))
    assert (record.rate, codes(record)) == (rate, set())


def test_a_rate_in_an_unknown_unit_is_asked_for(tmp_path):
    with pytest.raises(InputError, match="rate"):
        read_record(hdf5(tmp_path / "r.h5", {"A": Y, "fs": 6.0}, {"fs": {"units": "per minute"}}))


@pytest.mark.parametrize("options", [{}, {"compression": "gzip"}])
def test_room_that_was_never_written_is_no_samples(tmp_path, options):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file["places"] = [5.0, 6.0]
        for name, size in (("A", 930), ("B", 900)):
            file.create_dataset(name, (3000,), "f8", chunks=(500,), **options)[:size] = Y[:size]
    record = read_record(tmp_path / "r.h5", rate=100)
    assert (record.values.tolist(), record.complete) == ([Y[:900].tolist()] * 2, False)


def test_unsigned_counts(tmp_path):
    about = {"A": {"_Unsigned": "true", "scale_factor": 1 / 15000}}
    path = hdf5(tmp_path / "r.h5", {"A": np.round(15000 * Y).astype("u2").view("i2")}, about)
    assert read_record(path, rate=100).values[0] == approx(Y, abs=1e-4)


def test_a_file_that_the_script_has_open(tmp_path):
    run = shutil.copy(STORED / "run-1.h5", tmp_path)
    with h5py.File(run), h5py.File(theirs := hdf5(tmp_path / "r.h5", {"A": Y})):
        assert (read_record(run).complete, read_record(theirs, rate=100).samples) == (True, 1000)


@pytest.mark.parametrize(("starts", "apart"), [((0, 10, 20), False), ((0, 0, 0), False), ((0, 10, 600), True)])
def test_parts_with_time_between_them(tmp_path, starts, apart):
    record = read_record(tdms(tmp_path / "r.tdms", starts))
    assert (record.samples, codes(record)) == ((61_000, {"missing_rows"}) if apart else (3000, set()))
    assert record.values[0, -1000:].tolist() == Y.tolist()


@pytest.mark.parametrize("end", [bytes(4096), b"TDSm\x0e\0\0"])
def test_what_a_power_cut_leaves_at_the_end(tmp_path, end):
    (path := tdms(tmp_path / "r.tdms", (0, 10))).write_bytes(path.read_bytes() + end)
    assert ((record := read_record(path)).samples, record.complete) == (2000, False)


def test_a_note_in_another_encoding_is_no_scaling(tmp_path):
    path = tdms(tmp_path / "r.tdms", (0,), note="last segment, scale 1:20, 18 QC")
    path.write_bytes(path.read_bytes().replace(b"QC", b"\xb0C"))
    assert ((record := read_record(path)).samples, record.warnings) == (1000, ())


def test_the_present_folder_by_its_dot(command):
    for name in "AB":
        np.savetxt(f"{name}.csv", Y, header=name, comments="")
    assert (read_record(".", rate=100).values.shape, command("recover", ".")[0]) == ((2, 1000), 2)


@pytest.mark.parametrize(
    ("unit", "step"),
    [
        ("milliseconds since 2024-01-01T12:00:00Z", 10),
        ("days since 1970-1-1 0:0:0", 0.01 / 86400),
        ("seconds since start", 0.01),
        ("hours since 0001-01-01", 0.01 / 3600),
    ],
)
def test_the_units_of_time_and_the_fill_values_of_netcdf(tmp_path, unit, step):
    packed = np.round(1000 * Y).astype(">i2")
    packed[[5, 9]] = -1, -2
    attributes = {"time": {"units": unit}, "A": {"scale_factor": 0.001, "_FillValue": -1, "missing_value": -2}}
    record = read_record(hdf5(tmp_path / "r.nc", {"time": step * np.arange(1000), "A": packed}, attributes))
    assert (record.rate, record.start, record.warnings) == (approx(100), 0, ())
    assert record.values[0] == approx(np.where(packed < 0, np.nan, Y), abs=5e-4, nan_ok=True)
