import errno
import os
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from conftest import STORED

from wavetank.tank import InputError, generate_signal, make_tank, read_record, record_run, recover_run
from wavetank.tank.acquisition import recorder
from wavetank.tank.drivers.simulated.flume import SimulatedFlume

pytestmark = pytest.mark.usefixtures("converting_here")
WAVEMAKER = {"kind": "piston", "stroke": 0.3, "speed": 0.5}


def journal_and_volts(monkeypatch, *, played=False):
    """Blocks of 100 samples, which are 1621 bytes."""
    device = {"simulated": {"realtime": False}}
    tank = make_tank(depth=0.6, probes={"A": 5.0, "B": 6.0}, wavemaker=WAVEMAKER, device=device)
    play = generate_signal(tank, period=1.0, height=0.02, duration=10) if played else None
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "finish", lambda *_: None)
        record_run("run.h5", tank, duration=30, play=play, confirmed=True)
    content = Path("run.h5.journal").read_bytes()
    return content, recovered(content).values


def recovered(content):
    Path("run.h5").unlink(missing_ok=True)
    Path("run.h5.journal").write_bytes(content)
    return read_record(recover_run("run.h5"))


@pytest.mark.parametrize("played", [False, True])
def test_damage_to_any_one_place_costs_only_the_samples_in_it(command, monkeypatch, played):
    (whole, volts), rng = journal_and_volts(monkeypatch, played=played), np.random.default_rng(0)
    for trial in range(40):
        content = bytearray(whole[: -rng.choice([1, 5000])] if trial % 2 else whole)  # with no orderly end, or with
        size, at = rng.choice([1, 512, 4096, 16384]), rng.choice([0, rng.integers(1500), rng.integers(len(content))])
        content[at : at + size] = bytes([content[at] ^ 4]) if size == 1 else bytes(len(content[at : at + size]))
        run = recovered(content)
        kept = np.isfinite(run.values[0])
        assert np.array_equal(run.values[:, kept], volts[:, : run.samples][:, kept])
        assert (kept.sum() >= 3000 - 100 * (size // 1621 + 2 + 3 * (trial % 2)), run.rate) == (True, 100)
        assert run.warnings[1:] or kept.sum() == 3000


def test_a_flipped_bit_in_the_only_header_of_format_1_is_mended(command):
    whole = (STORED / "run-1.h5.journal").read_bytes()
    sound, end = recovered(whole), whole.index(b"WTJ\x1a", 1)
    for at in (0, 4, 9, 14, 18, 21, 22, end // 2, end - 1):
        content = bytearray(whole)
        content[at] ^= 1 << at % 8
        run = recovered(content)
        assert np.array_equal(run.values, sound.values, equal_nan=True)
        assert (run.rate, run.channels, run.run.tank) == (sound.rate, sound.channels, sound.run.tank)
        assert "damaged_journal" in [warning.code for warning in run.warnings]
    content[40] ^= 3
    with pytest.raises(InputError, match="damaged beyond repair"):
        recovered(content)


def test_a_run_that_crashed_as_its_device_started_is_an_empty_one(command, monkeypatch):
    left = []
    start = SimulatedFlume.start
    monkeypatch.setattr(
        SimulatedFlume, "start", lambda it: (left.append(Path("run.h5.journal").read_bytes()), start(it))[1]
    )
    journal_and_volts(monkeypatch, played=True)
    assert (recovered(left[0]).samples, recovered(left[0]).complete) == (0, False)


def test_a_journal_on_a_read_only_disk_is_recovered_onto_another(command, monkeypatch):
    """Permissions do not bind every user, so the disk's refusal is played."""

    def refusing(real, path, *more, **options):
        if Path(path).parent.name == "disk":
            raise OSError(errno.EROFS, "Read-only file system")
        return real(path, *more, **options)

    Path("disk").mkdir()
    shutil.copy(STORED / "run-1.h5.journal", "disk/run.h5.journal")
    for name in ("open", "unlink", "replace", "rename"):
        monkeypatch.setattr(os, name, partial(refusing, getattr(os, name)))
    assert "another disk with --out" in command("recover", "disk/run.h5")[2]
    assert command("recover", "disk/run.h5", "--out", "here.h5")[0] == 0
    assert np.array_equal(read_record("here.h5").values, read_record(STORED / "run-1.h5").values, equal_nan=True)
    assert [path.name for path in Path("disk").iterdir()] == ["run.h5.journal"]
