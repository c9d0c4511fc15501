"""Try wavetank on the simulated flume: calibrate, record, analyse, compare with theory, report."""

from argparse import ArgumentParser, Namespace
from itertools import count, product
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .analysing.analyse import print_result
from .analysing.batch import print_batch, run_with_progress
from .calibrate.options import save_calibration
from .common.commands import add_json_option, say, say_written

if TYPE_CHECKING:
    from ..tank import Tank

NAMES = ("demo",)
RUN_SECONDS = 60.0
# Each campaign has waves of these periods (s).
PERIODS = (0.833, 0.9, 1.0, 1.1, 1.25, 1.4, 1.7)
_DEFAULT_FOLDER = "wavetank-demo"


class DemoCampaign(NamedTuple):
    """The files in `configs/` that describe a campaign, and its runs. `run_name` gives the name of each run's file."""

    tank_file: str
    campaign_file: str
    run_name: str
    repeats: int
    seconds: float


CAMPAIGN = DemoCampaign("simulated.toml", "campaign.toml", "T{period:g}_H40_{repeat}.h5", 3, RUN_SECONDS)
# Each run of the study has three bursts, which are its repeats.
STUDY = DemoCampaign("bursts.toml", "study.toml", "T{period:g}.h5", 1, 400.0)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("--out", metavar="FOLDER", help=f"a new or empty folder (default: {_DEFAULT_FOLDER})")
    either = parser.add_mutually_exclusive_group().add_argument
    either("--campaign", action="store_true", help="a whole campaign: 7 periods, 4 set-ups, 3 repeats")
    either("--study", action="store_true", help="Rivera Camacho's (2022) study: bursts of 7 periods over 9 blocks")
    add_json_option(parser)


def run(options: Namespace) -> None:
    """Run the demo. Each of its steps does what that step's own command does."""
    folder = _empty_folder(options.out)
    design = STUDY if options.study else CAMPAIGN if options.campaign else None
    tank = _set_up_flume(folder, (design or CAMPAIGN).tank_file)
    if design:
        _demo_campaign(design, tank, folder, as_document=options.json)
        file_to_edit = "campaign.toml"
        next_commands = ["wavetank batch campaign.toml --against kh --reports"]
    else:
        _demo_one_run(tank, folder, as_document=options.json)
        file_to_edit = "tank.toml"
        next_commands = ["wavetank record --duration 60 --fast", "wavetank analyse run-002.h5", "wavetank monitor"]
    say(f"\nTo continue, edit {folder / file_to_edit} and try:\n")
    for command in (f'cd "{folder}"', *next_commands):
        say(f"  {command}")


def _empty_folder(name: str | None) -> Path:
    """Return the folder with this name if it has nothing in it. With no name, return one that does not exist yet."""
    from ..plumbing import InputError

    if name:
        folder = Path(name)
        if folder.is_file() or (folder.exists() and any(folder.iterdir())):
            cause = f"{name} is not an empty folder, and the demo overwrites nothing."
            raise InputError(f"{cause} Give another with --out.")
        return folder
    folder = Path(_DEFAULT_FOLDER)
    numbers = count(2)
    while folder.exists():
        folder = Path(f"{_DEFAULT_FOLDER}-{next(numbers)}")
    return folder


def _calibrate(tank: "Tank") -> None:
    from ..calibration.guided_calibration import GuidedCalibration, default_levels, take_point, with_return_pass
    from ..tank.acquisition.stream import Stream
    from ..tank.setup.tank_file import with_device

    with Stream(with_device(tank, waves="none")) as stream:
        procedure = GuidedCalibration(stream, with_return_pass(default_levels(tank)))
        while procedure.step is not None:
            take_point(procedure)
        save_calibration(procedure.fitted(notes="wavetank demo"), tank)


def _set_up_flume(folder: Path, config: str) -> "Tank":
    """Write the tank file of a simulated flume, calibrate its probes, and return the tank."""
    from ..plumbing.files.writing import write_file
    from ..tank import read_tank
    from ..tank.io.opening import bundled_config
    from ..tank.setup.tank_file import with_device

    tank_file = write_file(folder / "tank.toml", bundled_config(config))
    tank = with_device(read_tank(tank_file), realtime=False)
    size = f"{tank.length:g} m long and {tank.depth:g} m deep"
    say(f"1. Calibrating {len(tank.probes)} probes in a simulated flume, {size}")
    _calibrate(tank)
    return tank


def _record(tank: "Tank", path: Path, seconds: float) -> None:
    from ..calibration import in_force
    from ..tank.acquisition.recording import begin_run
    from ..tank.acquisition.stream import Stream

    with Stream(tank, keep=0) as stream:
        recorder = begin_run(stream, path, seconds, notes="wavetank demo", calibration=in_force(tank))
        recorder.wait_and_finish(apart=False)


def _demo_one_run(tank: "Tank", folder: Path, *, as_document: bool) -> None:
    from ..analysis import analyse, write_report

    say(f"2. Recording {RUN_SECONDS:g} s of waves over a block, at full speed")
    run_file = folder / "run-001.h5"
    _record(tank, run_file, RUN_SECONDS)
    say_written([run_file])
    say("3. Analysing, and comparing with theory\n")
    result = analyse(run_file)
    report = write_report(result, run_file.with_suffix(".html"))
    if as_document:
        print(result.to_json())
    else:
        print_result(result)
    say(f"\nOpen {report} in a browser.")


def _demo_campaign(design: DemoCampaign, tank: "Tank", folder: Path, *, as_document: bool) -> None:
    from ..analysis.campaign.campaign_file import Campaign
    from ..plumbing import format_count
    from ..plumbing.files.writing import write_file
    from ..tank.io.opening import bundled_config
    from ..tank.setup.tank_file import with_device, with_water

    campaign_file = write_file(folder / "campaign.toml", bundled_config(design.campaign_file))
    groups = Campaign.read(campaign_file).group
    tests = f"{len(PERIODS)} periods in {len(groups)} set-ups"
    say(f"2. Recording {tests}, {format_count(design.repeats, 'run')} of each, at full speed")
    seeds = count(1)
    for group in groups:
        flume = with_water(tank, {"structure": None if group.structure == "none" else group.structure})
        group_folder = folder / group.files[0]
        for period, repeat in product(PERIODS, range(1, design.repeats + 1)):
            with_waves = with_device(flume, period=period, seed=next(seeds))
            _record(with_waves, group_folder / design.run_name.format(period=period, repeat=repeat), design.seconds)
        say_written([group_folder])
    say("3. Calibrating again, which shows how far the probes have drifted")
    _calibrate(with_device(tank, hours=1.0, seed=next(seeds)))
    say("4. Analysing all the runs, and comparing with theory\n")
    batch = run_with_progress(campaign_file, folder / "results")
    print_batch(batch, as_document=as_document)
