"""The release of wavetank, and the check on the format version of every file that it reads back."""

from .errors import InputError

VERSION = "0.2.0"


def check_format(version: object, newest: int, source: object) -> None:
    """Refuse a file of a format later than the `newest` that is known, or one whose format is not a whole number."""
    if not str(version).isdecimal() or not 1 <= int(str(version)) <= newest:
        cause = f"its format is {version}, but this version of wavetank reads only up to format {newest}."
        raise InputError(f"{source}: {cause} Upgrade wavetank.")
