"""The folders and files that the window opens: what a path stands for, and which folders were open before."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QSettings

from ..analysis.campaign.discovery import records_inside
from ..analysis.live.run_folder import CAMPAIGN_FILE
from ..plumbing import InputError
from ..tank.io.lists_of_tests import is_list_of_tests
from ..tank.io.opening import DEFAULT_TANK_FILE
from ..tank.io.reading import is_run_file

MAX_RECENT_FOLDERS = 8


def tank_file_for(folder: Path, chosen: Mapping[Path, Path]) -> Path | None:
    """Return the tank file for other programs' records in a folder: the one `chosen` for it, or else its tank.toml."""
    candidates = (chosen.get(folder.absolute()), folder / DEFAULT_TANK_FILE)
    return next((path for path in candidates if path and path.is_file()), None)


@dataclass(frozen=True)
class Opening:
    """What the user has asked to open: a `folder`, and perhaps one `record` in it.

    `undescribed` is a file there that another program wrote, and for which there is no `tank_file`. That is the
    folder's own, unless the user `names_tank_file`.
    """

    folder: Path
    record: Path | None
    tank_file: Path | None
    undescribed: Path | None
    names_tank_file: bool


def _is_foreign(path: Path) -> bool:
    try:
        return not (is_run_file(path) or is_list_of_tests(path))
    except InputError:  # It is an unfinished run, or it cannot be read. Review says so if it is opened.
        return False


def _typical_undescribed(records: Sequence[Path]) -> Path | None:
    """Return a file that needs a tank file and has none beside it. The commonest ending is not that of the notes."""
    counts = Counter(path.suffix for path in records)
    ordered = sorted(records, key=lambda path: -counts[path.suffix])
    return next((path for path in ordered if not tank_file_for(path.parent, {}) and _is_foreign(path)), None)


def find_opening(paths: Sequence[Path], chosen: Mapping[Path, Path]) -> Opening:
    """Return what these files or folders stand for. Of several records, the first is opened, with their folder."""
    paths = [path.resolve() for path in paths]
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check its name, and that its drive is connected.")
    paths = [path.parent if path.name == CAMPAIGN_FILE else path for path in paths]
    tank_files = [path for path in paths if path.suffix.lower() == ".toml"]
    first = min((path for path in paths if path not in tank_files), default=paths[0].parent)
    record = None if first.is_dir() else first
    folder = first.parent if record else first
    tank_file = tank_files[0] if tank_files else tank_file_for(folder, chosen)
    is_described = tank_file or (folder / CAMPAIGN_FILE).is_file()
    undescribed = None if is_described else _typical_undescribed([record] if record else records_inside(folder))
    return Opening(folder, record, tank_file, undescribed, bool(tank_files))


class Places:
    """What the settings remember of folders. It is saved at once, since several windows may be open."""

    def __init__(self, settings: QSettings) -> None:
        self._settings = settings

    def _read(self, key: str) -> dict[Path, Path]:
        self._settings.sync()
        try:
            pairs = json.loads(str(self._settings.value(f"places/{key}", "{}")))
            return {Path(folder): Path(path) for folder, path in pairs.items()}
        except (ValueError, TypeError, AttributeError):  # The settings are a file that anyone can edit.
            return {}

    def _put_first(self, key: str, folder: Path, path: Path, most: int | None = None) -> None:
        folder = folder.absolute()
        others = [pair for pair in self._read(key).items() if pair[0] != folder]
        pairs = [(folder, path.absolute()), *others][:most]
        self._settings.setValue(f"places/{key}", json.dumps({str(folder): str(path) for folder, path in pairs}))
        self._settings.sync()

    @property
    def recent_folders(self) -> list[Path]:
        """The folders that were open last, the latest first."""
        return list(self._read("recent"))

    def remember_folder(self, folder: Path) -> None:
        """Put a folder first among the recent ones."""
        self._put_first("recent", folder, folder, MAX_RECENT_FOLDERS)

    @property
    def tank_files(self) -> dict[Path, Path]:
        """The tank file that was chosen for each folder of records. A folder that is read-only has it elsewhere."""
        return self._read("tanks")

    def remember_tank_file(self, folder: Path, tank_file: Path) -> None:
        """Use this tank file for the folder from now on."""
        self._put_first("tanks", folder, tank_file)

    def list_of_tests(self, tank_folder: Path) -> tuple[Path, Path] | None:
        """Return the list of tests that was last open for the tank in a folder, and the folder of the list's runs."""
        path = self._read("lists").get(tank_folder.absolute())
        return (path, self._read("runs").get(path, tank_folder)) if path else None

    def remember_list_of_tests(self, tank_folder: Path, path: Path, runs_folder: Path) -> None:
        """Open this list again, with the folder of its runs, the next time that this tank is used."""
        self._put_first("lists", tank_folder, path)
        self._put_first("runs", path, runs_folder)
