"""Write a commented tank file to edit."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..common import reading

NAMES = ("init",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("path", nargs="?", default="tank.toml", metavar="FILE", help="file or folder to write (default: tank.toml)")
    add("--from", dest="record", nargs="+", metavar="RECORD", help="draft the tank file from this record's channels")
    kinds = ["breakwater", "mound", "overtopping", "porous", "rotor", "vegetation"]
    add("--example", choices=kinds, default="tank", help="write the example for a coastal structure, or a rotor file")
    reading.add_hints(parser)


def _drafted(options: Namespace) -> str:
    from ...tank.io.reading import read_with_hints
    from ...tank.readers.table import ReadOptions
    from ...tank.readers.timing.time_columns import NoRateError, NoTimeError
    from ...tank.records.tank_draft import draft_tank_file

    files = reading.files_from(options)
    timed = False
    try:
        record = read_with_hints(files, ReadOptions(group=options.group))
        timed = True
    except NoRateError:
        record = read_with_hints(files, ReadOptions(options.rate, options.group, untimed=True))
    except NoTimeError:  # any rate will do for learning the channels
        record = read_with_hints(files, ReadOptions(options.rate or 1.0, options.group))
    return draft_tank_file(record, rate=options.rate, timed=timed, group=options.group)


def _write_rotor(name: str) -> None:
    """With its blade and its polar beside it."""
    from ...plumbing import InputError
    from ...plumbing.files.writing import write_file
    from ...tank.io.opening import DEFAULT_TANK_FILE, bundled_config

    path = Path("." if name == DEFAULT_TANK_FILE else name)
    path = path / "rotor.toml" if path.is_dir() or not path.suffix else path
    files = {"rotor.toml": path} | {each: path.with_name(each) for each in ("rotor-blade.csv", "rotor-polar.csv")}
    if taken := [each for each in files.values() if each.exists()]:
        raise InputError(f"{taken[0]} exists already. Edit it, or give another folder.")
    for source, target in files.items():
        write_file(target, bundled_config(source))
    print(f"Wrote {path}, with its blade and its polar. Now run: wavetank rotor {path}")


def run(options: Namespace) -> None:
    """Never replaces a tank file: it describes runs that have been made."""
    from ...plumbing import InputError
    from ...plumbing.files.writing import write_file
    from ...tank.io.opening import DEFAULT_TANK_FILE, bundled_config

    if options.example == "rotor":
        _write_rotor(options.path)
        return
    path = Path(options.path)
    if path.is_dir() or not path.suffix:
        path /= DEFAULT_TANK_FILE
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or give another name.")
    write_file(path, _drafted(options) if options.record else bundled_config(f"{options.example}.toml"))
    more = "" if path == Path(DEFAULT_TANK_FILE) else f' --tank "{path}"'
    what = "Complete the lines that say FILL IN" if options.record else "Enter your water depth and probes"
    record = options.record[0] if options.record else "RUN.csv"
    print(f"Wrote {path}. {what}, then run: wavetank analyse {record}{more}")
