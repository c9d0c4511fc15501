"""What is to be done for one run, and whether what was done before still holds.

There are two tests. The stamp looks only at files' sizes and times, and costs nothing. Where it has changed, a worker
reads the run and works out the key, from contents; only if that has changed too is the run analysed again.
"""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np

from ...plumbing.version import VERSION
from ..campaign.discovery import OWN_FOLDER
from ..campaign.run_summary import STORED, Entry
from ..results.provenance import PrivateFolders


def digest(*parts: Any) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


@cache
def software() -> str:
    """Tells this code from any other, also between two releases."""
    here, sums = Path(__file__).parents[2], hashlib.sha256()
    for package in ("analysis", "calibration", "plumbing", "tank", "theory"):
        for path in sorted(path for path in here.with_name(package).rglob("*") if path.suffix in (".py", ".html")):
            sums.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} {sums.hexdigest()[:16]}, numpy {np.__version__}"


def signs_of(path: Path) -> Any:
    """What changes when a file does, or any record or calibration in a folder."""
    try:
        if path.is_dir():
            return [
                (each.name, signs_of(each))
                for each in sorted(path.iterdir())
                if each.suffix not in (".html", ".png", ".unfinished")
            ]
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(frozen=True, kw_only=True)
class Job:
    """Plain data, with whole paths, so that it can go to another machine. `tank` is a text and its source.

    Unless it is a `named_tank`, a run file uses its own copy instead. Even with one, it takes the `kept` parts of the
    set-up from that copy. `folder` is the campaign's, and `labels` are those that change the set-up. A job that is
    `only_a_baseline` writes none of a run's own files.
    """

    path: str
    folder: str
    out: str
    slug: str
    software: str
    tank: tuple[str, str] | None
    named_tank: bool
    structure: dict[str, Any] | str | None
    depth: float | None
    rate: float | None
    calibration: tuple[str, ...] | None
    settings: dict[str, Any]
    reports: bool
    waves: bool
    labels: dict[str, str]
    kept: tuple[str, ...] = ()
    only_a_baseline: bool = False

    def output(self, ending: str) -> Path:
        """One of the run's own files."""
        return Path(self.out, "runs", self.slug + ending)

    def cached(self, ending: str = ".json") -> Path:
        """Where its entry is kept, or its traces."""
        return Path(self.out, OWN_FOLDER, "runs", self.slug + ending)

    @property
    def outputs(self) -> list[Path]:
        """What a run that did not fail must have."""
        if self.only_a_baseline:
            return []
        return [
            self.output(ending)
            for ending in (".json", *([".html"] if self.reports else []), *([".waves.csv"] if self.waves else []))
        ]

    @property
    def files(self) -> list[str]:
        """Those that it depends on, as far as is known before it is read."""
        return [self.path, self.path + ".wavetank.json", self.path + ".journal", *(self.calibration or ())]

    def files_with(self, found: Iterable[str]) -> list[Path]:
        """Return its files, and then those that were `found` to matter, which are named from the run's folder."""
        return [*map(Path, self.files), *(Path(self.path).parent / name for name in found)]

    def private_folders(self) -> PrivateFolders:
        """Return the folders that its shared files must not name. A path in the campaign's folder starts from there."""
        named = [self.path, *(self.calibration or ()), *(self.tank[1:] if self.tank else ())]
        outside = [Path(name).parent for name in named if not Path(name).is_relative_to(self.folder)]
        return PrivateFolders([Path(self.folder), Path(self.out), *outside])

    def stamp(self, signs: Iterable[Any]) -> str:
        """From the signs of its files."""
        return digest(asdict(self), list(signs))

    def unchanged(self, signs: Callable[[Path], Any] = signs_of) -> Entry | None:
        """Return its entry from the last time, if none of its files has been touched since."""
        entry = self.earlier()
        if entry and entry.stamp == self.stamp(map(signs, self.files_with(entry.files))):
            return entry
        return None

    def earlier(self) -> Entry | None:
        """Its entry from the last time, if that is whole and has all its outputs."""
        try:
            entry = STORED.validate_json(self.cached().read_bytes())
            if entry.snippet and crc32(self.cached(".npy").read_bytes()) != entry.snippet_crc:
                return None
        except (OSError, ValueError):  # it is only a cache: the run is done again
            return None
        whole = entry.failed or entry.rejected or all(path.is_file() for path in self.outputs)
        return entry if whole and entry.software == self.software else None
