"""Try wavetank on the simulated flume: calibrate, record, analyse, compare with theory, report."""

from argparse import ArgumentParser, Namespace
from itertools import count, product
from pathlib import Path
from typing import TYPE_CHECKING

from .calibrate import options as sitting
from .calibrate.dialogue import say

if TYPE_CHECKING:
    from ..tank import Tank

NAMES = ("demo",)
SECONDS, HEIGHT = 60.0, 0.04
PERIODS, REPEATS = (0.833, 0.9, 1.0, 1.1, 1.25, 1.4, 1.7), 3
_FOLDER = "wavetank-demo"


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("--out", metavar="FOLDER", help=f"a new or empty folder (default: {_FOLDER})")
    parser.add_argument("--campaign", action="store_true", help="a whole campaign: 7 periods, 4 set-ups, 3 repeats")
    parser.add_argument("--json", action="store_true", help="print the result as JSON instead of tables")


def _folder(given: str | None) -> Path:
    from ..plumbing import InputError

    if not given:
        return next(path for n in count(1) if not (path := Path(_FOLDER + (f"-{n}" if n > 1 else ""))).exists())
    if Path(given).exists() and (Path(given).is_file() or any(Path(given).iterdir())):
        raise InputError(f"{given} is not an empty folder, and the demo overwrites nothing. Give another with --out.")
    return Path(given)


def _calibrated_flume(folder: Path) -> "Tank":
    from ..calibration.guided_calibration import GuidedCalibration, default_levels, take_point, with_return_pass
    from ..plumbing.files.writing import write_file
    from ..tank import read_tank
    from ..tank.acquisition.stream import Stream
    from ..tank.io.opening import simulated_tank
    from ..tank.setup.tank_file import with_device

    tank = with_device(read_tank(write_file(folder / "tank.toml", simulated_tank().text)), realtime=False)
    size = f"{tank.length:g} m long and {tank.depth:g} m deep"
    say(f"1. Calibrating {len(tank.probes)} probes in a simulated flume, {size}")
    with Stream(with_device(tank, waves="none")) as stream:
        procedure = GuidedCalibration(stream, with_return_pass(default_levels(tank)))
        while procedure.step is not None:
            take_point(procedure)
        sitting.keep(procedure.fitted(notes="wavetank demo"), tank)
    return tank


def _record(tank: "Tank", path: Path) -> Path:
    from ..calibration import in_force
    from ..tank.acquisition.recording import begin_run
    from ..tank.acquisition.stream import Stream

    with Stream(tank, keep=0) as stream:
        begin_run(stream, path, SECONDS, notes="wavetank demo", calibration=in_force(tank)).see_through(apart=False)
    return path


def _one_run(tank: "Tank", folder: Path, *, as_json: bool) -> list[str]:
    from ..analysis import analyse, write_report
    from .analysing.analyse import print_result

    say(f"2. Recording {SECONDS:g} s of waves over a block, at full speed")
    say(f"Wrote {(run := _record(tank, folder / 'run-001.h5'))}\n3. Analysing, and comparing with theory\n")
    report = write_report(result := analyse(run), run.with_suffix(".html"))
    print(result.to_json()) if as_json else print_result(result)
    say(f"\nOpen {report} in a browser.")
    return ["wavetank record --duration 60 --fast", "wavetank analyse run-002.h5", "wavetank monitor"]


def _campaign(tank: "Tank", folder: Path, *, as_json: bool) -> list[str]:
    from ..analysis.campaign.campaign_file import Campaign
    from ..plumbing.files.writing import write_file
    from ..tank.io.opening import bundled_config
    from ..tank.setup.tank_file import with_device, with_water
    from .analysing.batch import print_batch, run_with_progress

    path = write_file(folder / "campaign.toml", bundled_config("campaign.toml"))
    groups, seeds = Campaign.read(path).group, count(1)
    say(f"2. Recording {len(PERIODS)} periods in {len(groups)} set-ups, {REPEATS} times each, at full speed")
    for group in groups:
        flume = with_water(tank, {"structure": None if group.structure == "none" else group.structure})
        for period, repeat in product(PERIODS, range(1, REPEATS + 1)):
            waves = with_device(flume, period=period, height=HEIGHT, seed=next(seeds))
            _record(waves, folder / group.files[0] / f"T{period:g}_H{1000 * HEIGHT:g}_{repeat}.h5")
        say(f"Wrote {folder / group.files[0]}")
    say("3. Analysing them all, and comparing with theory\n")
    print_batch(run_with_progress(path, folder / "results"), as_json=as_json)
    return ["wavetank batch campaign.toml --against kh --reports"]


def run(options: Namespace) -> None:
    """Each step is what its own command does."""
    folder = _folder(options.out)
    further = (_campaign if options.campaign else _one_run)(_calibrated_flume(folder), folder, as_json=options.json)
    say(f"\nTo continue, edit {folder / ('campaign.toml' if options.campaign else 'tank.toml')} and try:\n")
    for line in (f'cd "{folder}"', *further):
        say(f"  {line}")
