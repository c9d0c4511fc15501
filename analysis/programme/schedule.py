"""The runs that a list of tests asks for, each checked against the wavemaker, and what a folder has of them.

How each row of a list stands: whether it may be played, how long it takes, and what the folder has of it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count, takewhile
from math import isnan
from pathlib import Path

from ...plumbing import InputError, Notice
from ...plumbing.files.paths import hide_folder
from ...tank import Signal, Tank, generate_signal, read_record
from ...tank.acquisition.recording import prepare_playback
from ...tank.io.lists_of_tests import ListedTest, ListSheet, combine_row_errors, parse_tests, read_tests, run_name_stem
from ...tank.storage.amending import rejection_reason
from ...tank.storage.journal import journal_path
from ...tank.wavemaker.signal import Recipe

# A run begins with at least this long (s) at rest, from which its analysis takes each probe's zero.
LEAST_DELAY = 2.0


def signal_for_test(test: ListedTest, tank: Tank, factor: float = 1.0) -> tuple[Signal, float]:
    """With its stroke times `factor`; and how long its run is. Raises InputError if it may not be played."""
    signal = generate_signal(tank, **test.options)  # type: ignore[arg-type]
    if Recipe.of(signal.about).asked.get("delay", LEAST_DELAY) < LEAST_DELAY:
        raise InputError(f"The delay leaves too little still water for the zero. Give {LEAST_DELAY:g} s or more.")
    about = {**signal.about, "stroke_factor": factor}
    return prepare_playback(
        replace(signal, displacement=factor * signal.displacement, about=about, source=test.name), tank, None
    )


@dataclass(frozen=True)
class Step:
    """One repeat of a test. `seconds` is the length of its run; `stroke` (m) and `speed` (m/s) are the paddle's."""

    test: ListedTest
    repeat: int
    folder: Path
    seconds: float
    stroke: float
    speed: float
    recipe: Recipe
    warnings: tuple[Notice, ...]

    def path(self, attempt: int) -> Path:
        """Each attempt has a file of its own."""
        return self.folder / f"{run_name_stem(self.test)}-{self.repeat}{f'-try{attempt}' * (attempt > 1)}.h5"

    @property
    def made(self) -> list[Path]:
        """The attempts so far, finished or not."""
        return list(takewhile(lambda path: path.exists() or journal_path(path).exists(), map(self.path, count(1))))

    @property
    def labels(self) -> dict[str, str]:
        """The row, with the period and height that the tank is to have."""
        own = {"test": self.test.name, "repeat": self.repeat, "waves": self.recipe.waves, **self.test.options}
        own |= {"period": self.recipe.period, "height": self.recipe.height}
        texts = {key: f"{value:.6g}" if isinstance(value, float) else str(value) for key, value in own.items()}
        if isnan(self.recipe.period):  # a solitary wave has none
            del texts["period"]
        if "spectrum" in texts:
            texts["spectrum"] = hide_folder(texts["spectrum"])
        return dict(self.test.labels) | texts


def _check_same_waves(step: Step) -> None:
    """A row that was changed after it had been run would pass for done."""
    for path in (path for path in step.made if path.exists()):
        record = read_record(path)
        if not rejection_reason(record) and Recipe.of(record.run and record.run.signal).asked != step.recipe.asked:
            raise InputError(f"{path} was made with other waves. Give the test a new name, or use another folder.")


def steps_for(test: ListedTest, tank: Tank, folder: Path) -> list[Step]:
    """Its repeats. Raises InputError if it may not be played."""
    try:
        signal, seconds = signal_for_test(test, tank)
        sizes = seconds, signal.stroke, signal.speed, Recipe.of(signal.about), signal.warnings
        steps = [Step(test, repeat + 1, folder, *sizes) for repeat in range(test.repeats)]
        for step in steps:
            _check_same_waves(step)
    except InputError as error:  # the list has columns where the command has options
        cause = re.sub(r"(?<=\s)--([a-z-]+)", lambda option: option[1].replace("-", "_"), str(error))
        raise InputError(cause) from None
    return steps


def steps_of(source: Path | ListSheet, tank: Tank, folder: Path) -> list[Step]:
    """Every run of the list, in order. Raises InputError that names each row that may not be played."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the runs.")
    steps, faults = list[Step](), []
    for test in (test for test in read_tests(source) if test.repeats):
        try:
            steps += steps_for(test, tank, folder)
        except InputError as error:
            faults.append(f"{test.place} ({test.name}): {error}")
    if faults:
        raise combine_row_errors(source if isinstance(source, Path) else source.path, faults)
    return steps


def warnings_of(steps: Sequence[Step]) -> list[Notice]:
    """Those of the signals, each with its test's name."""
    return list(
        dict.fromkeys(Notice(w.code, f"{step.test.name}: {w.message}") for step in steps for w in step.warnings)
    )


@dataclass(frozen=True)
class Standing:
    """`waiting` are the repeats that have no accepted run yet."""

    test: ListedTest | None
    fault: str = ""
    waiting: list[Step] = field(default_factory=list)
    warnings: tuple[Notice, ...] = ()


def _is_done(step: Step) -> bool:
    return bool((made := step.made) and made[-1].exists() and not rejection_reason(read_record(made[-1])))


def _standing(test: ListedTest, tank: Tank, folder: Path) -> Standing:
    try:
        steps = steps_for(test, tank, folder) if test.repeats else []
        return Standing(test, "", [step for step in steps if not _is_done(step)], steps[0].warnings if steps else ())
    except InputError as error:
        return Standing(test, str(error))


def standings(typed: ListSheet, tank: Tank, folder: Path) -> dict[int, Standing]:
    """By the number of the row, from zero. Nothing is written. Raises InputError only for the header."""
    tests, faults = parse_tests(typed)
    numbers = {typed.place(number): number for number in range(len(typed.rows))}
    found = {numbers[test.place]: _standing(test, tank, folder) for test in tests}
    return found | {numbers[place]: Standing(None, cause) for place, cause in faults.items()}
