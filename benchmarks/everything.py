"""Time every command, public function and slow action of the window, each beside its floor.

Each case runs on a small input and on one that is ten times as large, and its output is checked. The times are those of
the processor, with all threads and child processes, so other work on the computer hardly changes them. The cases are in
`speed_cases/`. The script needs Linux or macOS.
"""

import argparse
import gc
import os
import resource
import sys
import tempfile
import time
import traceback
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
sys.path.append(str(Path(__file__).parents[1] / "tests"))

from speed_cases import CASES
from speed_cases.registry import LARGE, SMALL

MAX_GROWTH = 11
MAX_ROUNDS = 7


class Timing(NamedTuple):
    seconds: float
    floor_seconds: float
    floor: str

    @property
    def ratio(self):
        return self.seconds / self.floor_seconds


def processor_time():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(job):
    start = processor_time()
    output = job()
    return processor_time() - start, output


def forget_cached_results():
    """Empty wavetank's caches. Otherwise a later round would only look up what the first had calculated."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("wavetank.")]
    for module in modules:
        for value in list(vars(module).values()):
            if hasattr(type(value), "cache_clear"):
                value.cache_clear()


def one_round(case, size):
    """Prepare the case in an empty folder, time it and its floor, and check its output."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        trial = case.prepare(size)
        try:
            forget_cached_results()
            seconds, output = timed(trial.job)
            assert trial.is_right(output), f"The output is wrong: {str(output)[:300]}"
            floor_seconds = trial.floor.seconds or timed(trial.floor.job)[0]
        finally:
            trial.close()
    return Timing(seconds, floor_seconds, trial.floor.words)


def best_round(case, size, patience):
    """Return the least times of as many rounds as begin within `patience` seconds."""
    deadline = time.perf_counter() + patience
    rounds = [one_round(case, size)]
    while len(rounds) < MAX_ROUNDS and time.perf_counter() < deadline:
        rounds.append(one_round(case, size))
    seconds, floor_seconds, floors = zip(*rounds, strict=True)
    return Timing(min(seconds), min(floor_seconds), floors[0])


def measure(case, patience):
    """Return the timing of each size. A function first runs once, so that its imports are not timed."""
    if not case.is_command:
        one_round(case, SMALL)
    gc.collect()
    gc.freeze()  # What earlier cases have loaded would slow down each later collection.
    return [best_round(case, size, patience) for size in ((SMALL, LARGE) if case.small else (SMALL,))]


def row(case, timings):
    small, large = timings[0], timings[-1]
    growth = large.seconds / small.seconds
    sizes = f"{small.ratio:7.2f} {small.seconds:8.4f} {growth:6.1f}" if case.small else " " * 23
    mark = "!" if growth > MAX_GROWTH else " "
    about = f"{case.name} ({case.small})" if case.small else case.name
    return f"{large.ratio:7.2f} {large.seconds:8.4f} {sizes}{mark} {about} | {large.floor}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases whose name has one of these texts in it")
    parser.add_argument("--list", action="store_true", help="print the names, and time nothing")
    parser.add_argument("--patience", type=float, default=0.15, help="seconds in which more rounds may begin")
    options = parser.parse_args()
    chosen = [case for case in CASES if any(word in case.name for word in options.words or [""])]
    if not chosen:
        parser.error("No case has such a name. See --list.")
    if options.list:
        print(*(case.name for case in chosen), sep="\n")
        return

    timings, failed = {}, []
    with tempfile.TemporaryDirectory() as home:
        os.environ["XDG_STATE_HOME"] = os.environ["XDG_CONFIG_HOME"] = home  # The user's own settings stay untouched.
        for case in chosen:
            try:
                timings[case] = measure(case, options.patience)
                print(row(case, timings[case]), file=sys.stderr)
            except Exception:
                failed.append(case.name)
                print(f"{case.name} FAILED\n{traceback.format_exc(limit=-1)}", file=sys.stderr)
    print(f"\n{'large input':>16} {'small input':>16}")
    print("  ratio  seconds   ratio  seconds growth  case (its small input) | floor")
    for case in sorted(timings, key=lambda case: -timings[case][-1].ratio):
        print(row(case, timings[case]))
    if failed:
        sys.exit(f"These cases failed: {'; '.join(failed)}")


if __name__ == "__main__":
    main()
