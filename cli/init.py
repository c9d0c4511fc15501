"""Write a commented tank file to edit."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

NAMES = ("init",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("path", nargs="?", default="tank.toml", metavar="FILE", help="file or folder (tank.toml)")


def run(options: Namespace) -> None:
    """Never replaces a tank file: it describes runs that have been made."""
    from importlib.resources import files

    from ..tank import InputError
    from ..tank.files import write_whole

    path = Path(options.path)
    if path.is_dir() or not path.suffix:
        path /= "tank.toml"
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or give another name.")
    write_whole(path, files("wavetank.configs").joinpath("tank.toml").read_bytes())
    more = "" if path == Path("tank.toml") else f' --tank "{path}"'
    print(f"Wrote {path}. Put in your depth and probes, then run: wavetank analyse RUN.csv{more}")
