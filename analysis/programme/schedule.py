"""The runs that a list of tests asks for, checked against the wavemaker and against the runs already in the folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import isnan
from pathlib import Path

from ...plumbing import InputError, Notice
from ...plumbing.files.paths import hide_folder
from ...tank import Record, Signal, Tank, generate_signal, read_record
from ...tank.acquisition.recording import prepare_playback
from ...tank.io.lists_of_tests import ListedTest, ListSheet, combine_row_errors, parse_tests, read_tests, run_name_stem
from ...tank.storage.amending import rejection_reason
from ...tank.storage.journal import journal_path
from ...tank.wavemaker.signal import Recipe, with_recipe
from ..experiment_design.matching import with_calibrated_series

# A run begins with the paddle at rest for at least this long. Its analysis takes each probe's zero from that time.
MIN_DELAY_SECONDS = 2.0


class UnplayableRowsError(InputError):
    """Some rows of a list cannot be played. The message names each of them, with its cause."""


@dataclass(frozen=True)
class ScheduledRun:
    """One repeat of a test.

    `seconds` is the length of the run. `stroke` (m) and `speed` (m/s) are the largest that the paddle reaches.
    `warnings` are those of the signal.
    """

    test: ListedTest
    repeat: int
    folder: Path
    seconds: float
    stroke: float
    speed: float
    recipe: Recipe
    warnings: tuple[Notice, ...]

    def path(self, attempt: int) -> Path:
        """Return the file of one attempt at this run. Attempts count from 1."""
        suffix = f"-try{attempt}" if attempt > 1 else ""
        return self.folder / f"{run_name_stem(self.test)}-{self.repeat}{suffix}.h5"

    def attempts(self) -> list[Path]:
        """Return the files of the attempts so far. One that was cut off may have only its journal yet."""
        paths: list[Path] = []
        while True:
            path = self.path(len(paths) + 1)
            if not (path.exists() or journal_path(path).exists()):
                return paths
            paths.append(path)

    def next_path(self) -> Path:
        """Return the file that the next attempt will get."""
        return self.path(len(self.attempts()) + 1)

    def is_done(self) -> bool:
        """Return whether the last attempt is finished and has not been rejected."""
        attempts = self.attempts()
        if not attempts or not attempts[-1].exists():
            return False
        return not rejection_reason(read_record(attempts[-1]))

    def has_waves_of(self, record: Record) -> bool:
        """Return whether a record was made with the waves that this run asks for."""
        played = Recipe.of(record.run and record.run.signal)
        return played.asked == self.recipe.asked and played.target == self.recipe.target

    def labels(self) -> dict[str, str]:
        """Return the test's row as the labels of a run. The period and the height are at model scale."""
        values = {"test": self.test.name, "repeat": self.repeat, "waves": self.recipe.waves, **self.test.options}
        values |= {"period": self.recipe.period, "height": self.recipe.height}
        labels = {key: f"{value:.6g}" if isinstance(value, float) else str(value) for key, value in values.items()}
        if isnan(self.recipe.period):  # A solitary wave has no period.
            del labels["period"]
        if self.recipe.target:  # A record has no height that an analysis could be held to.
            del labels["period"], labels["height"]
        for key in labels.keys() & {"spectrum", "series"}:
            labels[key] = hide_folder(labels[key])
        return dict(self.test.labels) | labels


def signal_for_test(test: ListedTest, tank: Tank) -> tuple[Signal, float]:
    """Return the test's signal, and the length (s) of its run.

    Raises InputError if the signal may not be played.
    """
    signal = generate_signal(tank, **with_calibrated_series(test.options))
    delay = Recipe.of(signal.about).asked.get("delay", MIN_DELAY_SECONDS)
    if delay < MIN_DELAY_SECONDS:
        raise InputError(f"The delay leaves too little still water for the zero. Give {MIN_DELAY_SECONDS:g} s or more.")
    signal = with_recipe(signal, stroke_factor=Recipe.of(signal.about).stroke_factor or 1.0)
    return prepare_playback(replace(signal, source=test.name), tank, None)


def _check_same_waves(run: ScheduledRun) -> None:
    """Raise InputError if the row was changed after it had been run, because it would then seem to be done."""
    for path in run.attempts():
        if not path.exists():
            continue
        record = read_record(path)
        if not rejection_reason(record) and not run.has_waves_of(record):
            raise InputError(f"{path} was made with other waves. Give the test a new name, or use another folder.")


def _schedule_test(test: ListedTest, tank: Tank, folder: Path) -> list[ScheduledRun]:
    """Return a run for each repeat of the test. Raises InputError if the test may not be played."""
    if not test.repeats:
        return []
    signal, seconds = signal_for_test(test, tank)
    first = ScheduledRun(
        test=test,
        repeat=1,
        folder=folder,
        seconds=seconds,
        stroke=signal.stroke,
        speed=signal.speed,
        recipe=Recipe.of(signal.about),
        warnings=signal.warnings,
    )
    runs = [replace(first, repeat=repeat) for repeat in range(1, test.repeats + 1)]
    for run in runs:
        _check_same_waves(run)
    return runs


def schedule_runs(source: Path | ListSheet, tank: Tank, folder: Path) -> list[ScheduledRun]:
    """Return every run of a list of tests, in order. Raises UnplayableRowsError if any row may not be played."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the runs.")
    runs: list[ScheduledRun] = []
    faults: list[str] = []
    for test in read_tests(source):
        try:
            runs += _schedule_test(test, tank, folder)
        except InputError as error:
            faults.append(f"{test.place} ({test.name}): {error}")
    if faults:
        list_path = source if isinstance(source, Path) else source.path
        raise UnplayableRowsError(*combine_row_errors(list_path, faults).args)
    return runs


def signal_warnings(runs: Sequence[ScheduledRun]) -> list[Notice]:
    """Return the warnings on the runs' signals, once for each test and with the test's name."""
    notices = []
    for run in runs:
        notices += [Notice(warning.code, f"{run.test.name}: {warning.message}") for warning in run.warnings]
    return list(dict.fromkeys(notices))


@dataclass(frozen=True)
class RowStatus:
    """The status of one row of a list.

    `test` is None if the row cannot be read. `fault` says why it cannot be read or played. `remaining` are the repeats
    that have no accepted run yet, and `done` are the others.
    """

    test: ListedTest | None
    fault: str = ""
    remaining: list[ScheduledRun] = field(default_factory=list)
    warnings: tuple[Notice, ...] = ()
    done: list[ScheduledRun] = field(default_factory=list)


def _row_status(test: ListedTest, tank: Tank, folder: Path) -> RowStatus:
    try:
        runs = _schedule_test(test, tank, folder)
        remaining = [run for run in runs if not run.is_done()]
    except InputError as error:
        return RowStatus(test, fault=str(error))
    done = [run for run in runs if run not in remaining]
    return RowStatus(test, remaining=remaining, warnings=runs[0].warnings if runs else (), done=done)


def row_statuses(typed: ListSheet, tank: Tank, folder: Path) -> dict[int, RowStatus]:
    """Return the status of each row by its index. Nothing is written. Only a bad header raises InputError."""
    tests, faults = parse_tests(typed)
    index_of = {typed.place(index): index for index in range(len(typed.rows))}
    statuses = {index_of[test.place]: _row_status(test, tank, folder) for test in tests}
    for place, cause in faults.items():
        statuses[index_of[place]] = RowStatus(None, fault=cause)
    return statuses
