"""`record --tests` checks a list of tests, asks the operator once, and then makes one run after another."""

import sys
from argparse import Namespace
from pathlib import Path

from ...analysis.programme.playing import RunDetails
from ...analysis.programme.runner import ProgrammeRules, RunOutcome, pending_runs, run_programme
from ...analysis.programme.schedule import UnplayableRowsError, schedule_runs, signal_warnings
from ...analysis.programme.session import outcome_line, programme_folder, programme_player, programme_question
from ...plumbing import InputError, format_count, require_positive
from ...plumbing.json_documents import format_json, to_jsonable
from ...tank import Tank
from ..common.commands import say
from ..common.terminal import confirm, warn
from .live import TerminalFrontEnd

_RESULT_KEYS = ("period", "incident_height", "kr", "kt", "warnings")


def _rules_from(options: Namespace) -> ProgrammeRules:
    """Check that the options suit a list of tests, and return its rules."""
    if not options.out:
        raise InputError("A list of tests needs a folder for its runs. Give one with --out.")
    if options.play or options.duration is not None:
        raise InputError("The list gives each run's waves and duration. Leave out --play and --duration.")
    for name in ("tries", "tolerance", "settle"):
        require_positive(name, getattr(options, name))
    return ProgrammeRules(options.tries, tolerance=options.tolerance / 100, settle_seconds=60 * options.settle)


def _json_row(outcome: RunOutcome) -> dict[str, object]:
    row = {
        "file": str(outcome.path),
        "test": outcome.run.test.name,
        "repeat": outcome.run.repeat,
        "rejected": outcome.rejected,
        "remark": outcome.remark,
    }
    values = {key: getattr(outcome.result, key, None) for key in _RESULT_KEYS}
    return to_jsonable(row | values)


def run_list_of_tests(options: Namespace, tank: Tank, details: RunDetails) -> int:
    """Run the list, and return 1 if a fault stopped it. Nothing moves until every row has been checked."""
    rules = _rules_from(options)
    folder = Path(options.out)
    try:
        runs = schedule_runs(Path(options.tests), tank, folder)
    except UnplayableRowsError as error:
        raise InputError(f"{error}\nMend these rows. An option of the waves, such as --period, is a column.") from None

    outcomes: list[RunOutcome] = []
    why_stopped = None
    with programme_folder(folder, tank):
        pending = pending_runs(runs, tank, rules)
        say(f"{len(runs) - len(pending)} of {format_count(len(runs), 'run')} done already.")
        if pending:
            remaining = [each.run for each in pending]
            question = programme_question(remaining, tank, rules)
            warn(signal_warnings(remaining))
            confirm(question, "Nothing was played or recorded.", given=options.yes)
        play = programme_player(TerminalFrontEnd(tank), tank, rules, details)
        try:
            for outcome in run_programme(pending, tank, rules, play):
                outcomes.append(outcome)
                print(outcome_line(outcome), file=sys.stderr if options.json else sys.stdout, flush=True)
        except InputError as error:
            why_stopped = str(error)

    if options.json:
        print(format_json({"runs": [_json_row(outcome) for outcome in outcomes], "stopped": why_stopped}))
    if why_stopped:
        remedy = "The list has stopped, and all runs so far are kept. Run the same command again to go on."
        say(f"Error: {why_stopped} {remedy}")
        return 1
    say(f'The list is done. Next, run: wavetank batch "{folder}"')
    return 0
