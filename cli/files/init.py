"""Write a commented tank file to edit."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common import reading

NAMES = ("init",)
_EXAMPLES = ("breakwater", "mound", "overtopping", "porous", "rotor", "seawall", "simulated", "vegetation")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("path", nargs="?", default="tank.toml", metavar="FILE", help="file or folder to write (default: tank.toml)")
    add("--from", dest="record", nargs="+", metavar="RECORD", help="draft the tank file from this record's channels")
    description = "write the example for a coastal structure, the whole simulated flume, or a rotor file"
    add("--example", choices=_EXAMPLES, default="tank", help=description)
    reading.add_hints(parser)


def run(options: Namespace) -> None:
    """Write the file. An existing tank file is never replaced, because it describes runs that have been made."""
    from ...plumbing import InputError
    from ...plumbing.files.writing import write_file
    from ...tank.io.opening import DEFAULT_TANK_FILE, bundled_config

    if options.example == "rotor":
        _write_rotor(options.path)
        return
    path = _file_in(Path(options.path), DEFAULT_TANK_FILE)
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or give another name.")
    if options.record:
        write_file(path, _draft_from_record(options))
        records = " ".join(f'"{name}"' for name in options.record)
        next_steps = f"Complete the lines that say FILL IN, then run: wavetank analyse {records}"
    else:
        write_file(path, bundled_config(f"{options.example}.toml"))
        next_steps = "Enter your water depth and probes, then run: wavetank analyse RUN.csv"
    tank_option = "" if path == Path(DEFAULT_TANK_FILE) else f' --tank "{path}"'
    print(f"Wrote {path}. {next_steps}{tank_option}")


def _file_in(path: Path, default_name: str) -> Path:
    """Return the path itself if it names a file, and else the file with the default name in that folder."""
    return path / default_name if path.is_dir() or not path.suffix else path


def _draft_from_record(options: Namespace) -> str:
    """Return the text of a tank file with the record's channels, even if the record has no times."""
    from ...tank.io.drafting import read_for_draft
    from ...tank.readers.table import ReadOptions
    from ...tank.records.tank_draft import draft_tank_file

    record, has_times = read_for_draft(reading.files_from(options), ReadOptions(options.rate, options.group))
    return draft_tank_file(record, rate=options.rate, timed=has_times, group=options.group)


def _write_rotor(name: str) -> None:
    """Write the example of a rotor file, with its blade and its polar beside it."""
    from ...plumbing import InputError
    from ...plumbing.files.writing import write_file
    from ...tank.io.opening import DEFAULT_TANK_FILE, bundled_config

    path = _file_in(Path("." if name == DEFAULT_TANK_FILE else name), "rotor.toml")
    targets = {
        "rotor.toml": path,
        "rotor-blade.csv": path.with_name("rotor-blade.csv"),
        "rotor-polar.csv": path.with_name("rotor-polar.csv"),
    }
    for target in targets.values():
        if target.exists():
            raise InputError(f"{target} exists already. Edit it, or give another folder.")
    for example, target in targets.items():
        write_file(target, bundled_config(example))
    print(f"Wrote {path}, with its blade and its polar. Now run: wavetank rotor {path}")
