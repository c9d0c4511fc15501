"""Each crest of a burst at each probe, as means over all the bursts of a condition.

One burst may show a small crest at its front that another does not. So crests are matched by their times within the
burst, and not by their numbers.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Floats
from ..results.burst import CrestObservation
from .conditions import Repeats, counted_runs
from .rows import Row

_Track = Mapping[str, CrestObservation]
# Two bursts have the same crest if its times in them differ by less than this share of a period.
MAX_TIME_DIFFERENCE = 0.3
# With one of these doubts the numbers may be those of another crest, or of none. They count in no mean.
_FAULTS = frozenset({"gap", "unsure_match"})
_AVERAGED = ("height", "ratio", "celerity", "wavelength")


def _times_in_burst(tracks: Sequence[_Track]) -> Floats:
    """Return each crest's time (s) at the first probe, from the centre of the burst's energy."""
    firsts = [next(iter(track.values())) for track in tracks]
    times = np.array([first.time for first in firsts])
    return times - np.average(times, weights=[(first.crest or 1.0) ** 2 for first in firsts])


def _matched_tracks(bursts: Sequence[Sequence[_Track]], period: float) -> list[list[_Track]]:
    """Return the tracks of each crest that is in at least half of the bursts, from the front of the burst."""
    times = [_times_in_burst(tracks) for tracks in bursts]
    pattern = max(times, key=len)
    by_crest: list[list[_Track]] = [[] for _ in pattern]
    for tracks, own_times in zip(bursts, times, strict=True):
        for crest, time in enumerate(pattern):
            nearest = int(np.argmin(np.abs(own_times - time)))
            if abs(own_times[nearest] - time) <= MAX_TIME_DIFFERENCE * period:
                by_crest[crest].append(tracks[nearest])
    return [tracks for tracks in by_crest if 2 * len(tracks) >= len(bursts)]


def _means(observations: Sequence[CrestObservation]) -> Row:
    row: Row = {"bursts": len(observations)}
    for name in _AVERAGED:
        values = [value for each in observations if (value := getattr(each, name)) is not None]
        row[name] = float(np.mean(values)) if values else None
        row[f"{name}_scatter"] = float(np.std(values, ddof=1)) if len(values) > 1 else None
    doubts = Counter(doubt for each in observations for doubt in each.doubts)
    row["doubts"] = " ".join(doubt for doubt, count in doubts.items() if 2 * count >= len(observations))
    return row


def crest_rows(repeats: Repeats) -> list[Row]:
    """Return a row for each crest at each probe. The height ratio is to the first probe, which all its bursts share."""
    runs = counted_runs(repeats)
    periods = [period for run in runs if (period := run.wave("period"))]
    bursts = [tracks for run in runs for tracks in run.summary.bursts if tracks]
    if not (bursts and periods):
        return []
    (first_probe, _), *_ = Counter(next(iter(tracks[0])) for tracks in bursts).most_common()
    bursts = [tracks for tracks in bursts if next(iter(tracks[0])) == first_probe]
    period = float(np.mean(periods))
    rows = []
    for crest, tracks in enumerate(_matched_tracks(bursts, period), start=1):
        by_probe = defaultdict(list)
        for track in tracks:
            for probe, observation in track.items():
                if _FAULTS.intersection(observation.doubts):
                    break  # The later probes have followed the wrong crest too.
                by_probe[probe].append(observation)
        for probe, observations in by_probe.items():
            about = {"target_period": runs[0].targets.get("period"), "period": period, "crest": crest, "probe": probe}
            x = runs[0].summary.probes[probe].x
            rows.append(about | {"x": x} | _means(observations) | {"simulated": runs[0].summary.simulated})
    return rows
