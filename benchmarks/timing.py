"""Timing that a busy machine cannot flatter or spoil much: the best of several rounds, taken in turn."""

import time
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def best_of(rounds, *jobs):
    """The least time of each job, in seconds."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def verdict(value, limit):
    return f"(limit {limit:g}: {'met' if value <= limit else 'MISSED'})"
