"""A folder of records as a campaign, for the window: its runs, and the tank file that each of them gets."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.files.writing import remove_file, write_file
from ...tank import read_tank
from ...tank.io.lists_of_tests import is_list_of_tests
from ...tank.io.opening import DEFAULT_TANK_FILE
from ...tank.io.reading import is_run_file
from ..batch.jobs import RunJob
from ..batch.listed_jobs import ListedJobs, list_jobs
from ..campaign.campaign_file import Campaign
from ..campaign.discovery import records_inside

CAMPAIGN_FILE = "campaign.toml"


def _is_own_run(path: Path) -> bool:
    try:
        return is_run_file(path)
    except InputError:  # It is still being recorded, or cannot be read.
        return path.suffix in (".h5", ".journal")


@dataclass(frozen=True)
class RunFolder:
    """The folder at `path`. `chosen_tank` is the tank file that the user has chosen for other programs' files in it."""

    path: Path
    chosen_tank: Path | None = None

    @property
    def campaign_file(self) -> Path:
        """Its campaign file, which need not exist."""
        return self.path / CAMPAIGN_FILE

    def tank_for_all(self) -> Path | None:
        """Return the tank file that a batch must be given. It is the chosen one, unless that would displace another."""
        chosen = self.chosen_tank
        if not chosen or chosen.resolve() == (self.path / DEFAULT_TANK_FILE).resolve():
            return None
        if self.campaign_file.is_file() and Campaign.read(self.campaign_file).tank:
            return None
        records = records_inside(self.path)
        subfolders = {record.parent for record in records} - {self.path}
        has_run_files = any(map(_is_own_run, records))
        has_other_tanks = any((folder / DEFAULT_TANK_FILE).is_file() for folder in subfolders)
        return None if has_run_files or has_other_tanks else chosen.resolve()

    def list_jobs(self) -> ListedJobs:
        """Return the runs with their jobs. A folder that has none yet is no error."""
        if not self.campaign_file.is_file() and all(map(is_list_of_tests, records_inside(self.path))):
            return ListedJobs(Campaign(), [])
        tank = self.tank_for_all()
        return list_jobs(self.path, {"tank": str(tank)} if tank else {})

    def job_of(self, record: Path) -> RunJob | None:
        """Return the job that the folder's campaign file gives a record, if there is such a file and it lists it."""
        if not self.campaign_file.is_file():
            return None
        wanted = record.resolve()
        return next((job for listing, job in self.list_jobs().runs if listing.path.resolve() == wanted), None)

    def _name_of(self, tank_file: Path) -> str:
        """Return a file's path from the folder, so that the two can be moved together. Another drive has none."""
        tank_file = tank_file.resolve()
        folder = self.path.resolve()
        return Path(os.path.relpath(tank_file, folder) if tank_file.drive == folder.drive else tank_file).as_posix()

    def assign_tank_file(self, files: Sequence[str], tank_file: Path | None) -> None:
        """Give these runs a tank file of their own in the campaign file, or with None take that back.

        The `files` are relative to the folder. All else in the campaign file stays as it was typed.
        """
        if tank_file:
            read_tank(tank_file)
        path = self.campaign_file
        self.list_jobs()  # This refuses a campaign file with a mistake, and says where that is.
        tank_for_all = self.tank_for_all()
        earlier = read_bytes(path) if path.is_file() else None
        if earlier is None and not tank_file:
            return
        document: Any = tomlkit.parse(decode_text(earlier, path) if earlier else "")
        if tank_for_all:  # The folder then gives the same results in a terminal.
            document["tank"] = self._name_of(tank_for_all)
        runs = document.setdefault("run", tomlkit.table(is_super_table=True))
        for file in files:
            if tank_file:
                runs.setdefault(file, {})["tank"] = self._name_of(tank_file)
            elif file in runs:
                runs[file].pop("tank", None)
                if not runs[file]:
                    del runs[file]
        write_file(path, tomlkit.dumps(document))
        try:
            self.list_jobs()
        except InputError:
            if earlier is None:
                remove_file(path)
            else:
                write_file(path, earlier)
            raise
