"""The version of wavetank, and the check on the format number of every stored file that it reads."""

from .errors import InputError

VERSION = "0.3.0"


def check_format(version: object, newest: int, source: object) -> None:
    """Raise InputError unless a file's format number is a whole number from 1 to `newest`."""
    if not str(version).isdecimal() or not 1 <= int(str(version)) <= newest:
        cause = f"its format is {version}, but this version of wavetank reads only up to format {newest}."
        raise InputError(f"{source}: {cause} Upgrade wavetank.")
