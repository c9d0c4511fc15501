"""Hidden files whose names say which process owns them, so that others can tell when they have been abandoned."""

import hashlib
import os
import platform
import re
import sys
from functools import cache
from pathlib import Path

# An owner's tag has the process number, a code for the computer, and a random part that is new for each file.
OWNER_TAG_PATTERN = r"(?P<process>\d{1,9})-(?P<computer>[0-9a-f]{8})-[0-9a-f]{8}"
# A file name may have 255 bytes, and a hidden name adds up to 40 bytes to the name of the file that it belongs to.
_MAX_NAME_BYTES = 200
_SHORTENED_NAME_CHARACTERS = 40
# On Linux, each container numbers its own processes.
_PROCESS_NAMESPACE = Path("/proc/self/ns/pid")


def _short_hash(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:8]


@cache
def _this_computer() -> str:
    """Return a code that is shared only by processes which can see each other."""
    namespace = os.path.realpath(_PROCESS_NAMESPACE).rpartition(":")[2] if sys.platform == "linux" else ""
    return _short_hash(f"{platform.node()} {sys.platform} {namespace}")


def new_owner_tag() -> str:
    """Return a part of a file name that matches `OWNER_TAG_PATTERN` and stands for this process."""
    return f"{os.getpid()}-{_this_computer()}-{os.urandom(4).hex()}"


def is_local_owner(owner: re.Match[str]) -> bool:
    """Return whether the owner ran on this computer. Nothing can be known about a process on another one."""
    return owner["computer"] == _this_computer()


def owner_has_ended(owner: re.Match[str]) -> bool:
    """Return whether the owning process is known to have ended."""
    import psutil

    return is_local_owner(owner) and not psutil.pid_exists(int(owner["process"]))


def hidden_path(path: Path, ending: str) -> Path:
    """Return the path of a hidden file that belongs to `path`. A long name is shortened to make room for the ending."""
    name = path.name
    if len(os.fsencode(name)) > _MAX_NAME_BYTES:
        name = name[:_SHORTENED_NAME_CHARACTERS] + _short_hash(name)
    return path.with_name(f".{name}.{ending}")


def find_hidden_files(folder: Path, pattern: str) -> dict[Path, re.Match[str]]:
    """Return the hidden files whose whole names match the regular expression, each with its match."""
    matches = {path: re.fullmatch(pattern, path.name, re.IGNORECASE) for path in folder.glob(".*")}
    return {path: match for path, match in matches.items() if match}
