"""Which way a profiler looks, and when its fifth beam pings."""

import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

from wavetank.analysis.subsurface.profiler_cells import select_cells
from wavetank.tank import InputError, make_tank, read_record

TIME = 1.6e9 + np.arange(40) / 4
RANGES = 0.6 + 0.5 * np.arange(5)
# Each sample has its own number as its velocity.
CELLS = np.tile(np.arange(40.0), (5, 1))


def dolfyn(path, orientation="AHRS", roll=0.0, fifth=TIME, kept=slice(None), **more):
    arrays = {"time": TIME, "range": RANGES, "vel": np.tile(CELLS, (4, 1, 1)), "roll": np.resize(roll, 40)}
    arrays |= {"time_b5": fifth[kept], "vel_b5": CELLS[:, kept]} | more
    with h5py.File(path, "w") as file:
        file.attrs.update(inst_make="Nortek", coord_sys="beam", orientation=orientation)
        file.update(arrays)
    return path


def signature(path, roll=0.0, fifth=TIME, kept=slice(None), **more):
    data = {f"Burst_VelBeam{beam}": CELLS.T for beam in (1, 2, 3, 4)}
    data |= {"Burst_TimeStamp": TIME, "Burst_Range": RANGES, "Burst_Roll": np.resize(roll, 40)}
    data |= {"IBurst_TimeStamp": fifth[kept], "IBurst_VelBeam5": CELLS[:, kept].T}
    savemat(path, {"Data": data | more}, appendmat=False)
    return path


def lags(record):
    return {channel.name: channel.lag for channel in record.channels}


@pytest.mark.parametrize("write", [dolfyn, signature])
@pytest.mark.parametrize(("roll", "upward"), [([-3, 4], True), ([359, 1], True), ([178, -179], False)])
def test_a_roll_of_half_a_turn_looks_down(tmp_path, write, roll, upward):
    assert read_record(write(tmp_path / "run", roll=roll)).meter.upward == upward


def test_what_the_instrument_says_of_its_orientation(tmp_path):
    assert not read_record(dolfyn(tmp_path / "run", "down")).meter.upward
    assert not read_record(dolfyn(tmp_path / "run", "horizontal")).meter.upward
    for code, upward in ((4, True), (5, False), (7, True)):
        status = np.full(40, 0x3000_0002 | code << 25, np.uint32)
        assert read_record(signature(tmp_path / "run", Burst_Status=status)).meter.upward == upward


@pytest.mark.parametrize("write", [dolfyn, signature])
@pytest.mark.parametrize("lag", [-0.0625, 0.125])
@pytest.mark.parametrize("lost", [[], [0], [17], [3, 30, 39]])
def test_the_fifth_beam_keeps_its_own_times(tmp_path, write, lag, lost):
    kept = np.delete(np.arange(40), lost)
    record = read_record(write(tmp_path / "run", fifth=TIME + lag, kept=kept))
    numbers = record.values[-1]
    times = record.time + lags(record)["beam 5 cell 5"]
    known = np.isfinite(numbers)
    assert (lags(record)["beam 4 cell 1"], numbers[known].tolist()) == (0, kept.tolist())
    assert times[known] == approx(kept / 4 + lag)


def test_a_fifth_beam_whose_times_count_from_another_start(tmp_path):
    path = dolfyn(tmp_path / "run", time=250 * np.arange(40), time_b5=250 * np.arange(40))
    with h5py.File(path, "r+") as file:
        file["time"].attrs["units"] = "milliseconds since 2020-08-15 00:20:00.500000"
        file["time_b5"].attrs["units"] = "milliseconds since 2020-08-15 00:20:00.437500"
    assert lags(read_record(path))["beam 5 cell 1"] == approx(-0.0625)


def test_a_fifth_beam_with_other_cells_or_another_rate_is_left_out(tmp_path):
    assert "beam 5 cell 1" not in lags(read_record(dolfyn(tmp_path / "run", kept=slice(None, None, 2))))
    assert "beam 5 cell 1" not in lags(read_record(dolfyn(tmp_path / "run", range_b5=RANGES / 10)))


def test_a_poor_echo_of_the_fifth_beam_is_missing_though_it_has_a_ping_less(tmp_path):
    correlation = np.where(CELLS == 7, 20, 90)[:, :39]
    record = read_record(dolfyn(tmp_path / "run", kept=slice(39), corr_b5=correlation))
    assert np.flatnonzero(np.isnan(record.values[-1])).tolist() == [7, 39]


def test_an_export_whose_arrays_do_not_fit_each_other(tmp_path):
    with pytest.raises(InputError, match="Export it again"):
        read_record(signature(tmp_path / "run", Burst_TimeStamp=TIME[0]))
    with pytest.raises(InputError, match="Export it again"):
        read_record(signature(tmp_path / "run", Burst_VelBeam1=CELLS[:, :20].T))


def test_the_cells_of_a_window_have_the_lag_and_are_refused_while_the_head_is_turned_over(tmp_path):
    record = read_record(signature(tmp_path / "run", roll=[1] * 30 + [179] * 10, fifth=TIME - 0.0625))
    setting = make_tank(profiler={"above_bed": 0.5}).profiler
    assert select_cells(record, slice(0, 30), setting, 10)[0].lag == approx(-0.0625)
    assert "tilted by 179°" in select_cells(record, slice(30, 40), setting, 10)[0].reason


def test_a_real_signatures_fifth_beam(data):
    record = read_record(data / "sensors" / "adcp" / "Sig1000_tidal.nc")
    assert (record.meter.upward, lags(record)["beam 5 cell 1"]) == (True, approx(-0.0625, abs=2e-4))
