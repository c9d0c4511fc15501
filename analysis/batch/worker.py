"""A worker process: it takes pickled jobs or functions on its standard input, and answers until that input ends."""

import gc
import os
import pickle
import sys


def serve() -> None:
    """Whatever a library prints goes to standard error, and cannot get among the answers."""
    gc.set_threshold(100_000)  # imports leave no garbage, and a run leaves little
    import polars  # noqa: F401  # once it is loaded, the readers use it for files of any size

    from ...plumbing import InputError
    from ..campaign.run_summary import Entry
    from .jobs import Job
    from .one_run import process

    def processed(job: Job) -> tuple[Entry, bool]:
        try:
            return process(job)
        except InputError as error:  # its entry could not be written
            return Entry(failed=job.private_folders().hide(str(error))), True

    gc.freeze()
    gc.set_threshold(20_000)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    while sys.stdin.buffer.peek(1):  # type: ignore[attr-defined]
        work = pickle.load(sys.stdin.buffer)
        pickle.dump(processed(work) if isinstance(work, Job) else work(), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
