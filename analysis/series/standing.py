"""How each row of a list stands: whether it may be played, how long it takes, and what the folder has of it."""

from dataclasses import dataclass, field
from pathlib import Path

from ...plumbing import InputError, Notice
from ...tank import Tank, read_record
from ...tank.exchange.lists_of_tests import ListedTest, ListSheet, parse_tests
from ...tank.runs.rejecting import rejection_reason
from .schedule import Step, steps_for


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
