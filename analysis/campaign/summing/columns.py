"""The columns of a campaign's tables: their units, and what they mean."""

from ...results.result import MEASURED

VALUES = {
    "period": ("s", "period; Tp of a sea"),
    "celerity": ("m/s", "celerity"),
    "wavelength": ("m", "wavelength"),
    "incident_height": ("m", "incident height; Hm0 of a sea"),
    "kr": ("", "reflection coefficient"),
    "kt": ("", "transmission coefficient"),
    "kt_corrected": ("", "Kt over the empty flume's"),
    "loss": ("", "share of the energy that is lost"),
    "beach_reflection": ("", "reflection coefficient of the beach"),
}
# Of each run only: directions are not averaged.
ANGLES = {"direction": ("deg", "mean direction of travel, from x towards y"), "spread": ("deg", "circular spread")}
# Also of each run only, and in the last columns.
FURTHER = {name: (about["column"], about["label"]) for name, about in MEASURED.items() if about["column"] is not None}
_OTHERS = {
    "run": ("", "the file's name less its extension"),
    "status": ("", "ok, warning, failed or rejected"),
    "reason": ("", "why the run failed or was rejected"),
    "warnings": ("", "their codes"),
    "messages": ("", "the warnings in full"),
    "file": ("", "its path from the campaign's folder"),
    "result": ("", "its JSON, from this folder"),
    "group": ("", "of the campaign file; for a probe, its own"),
    "set_up": ("", "structure and water"),
    "kind": ("", "regular, irregular or burst"),
    "simulated": ("", "whether it was computed and not measured"),
    "condition": ("", "the number that repeats share"),
    "outlier": ("", "whether it stands out from its repeats"),
    "outliers": ("", "the repeats that stand out"),
    "runs": ("", "the repeats"),
    "count": ("", "how many runs"),
    "doubtful": ("", "how many of them have warnings"),
    "kh": ("", "relative depth, by linear theory"),
    "depth": ("m", "where celerity and wavelength were measured"),
    "target_period": ("s", "the period that was asked for"),
    "target_height": ("m", "the height that was asked for"),
    "achieved": ("", "incident height over the target"),
    "repeatability": ("", "standard deviation between the aligned traces, over their root mean square"),
    "kr_theory": ("", "Kr by exact linear theory"),
    "kt_theory": ("", "Kt by exact linear theory"),
    "baselines": ("", "the empty-flume runs that correct it"),
    "correction": ("", "how Kt was corrected, or why it was not"),
    "probe": ("", "its name"),
    "x": ("m", "from the wavemaker"),
    "height": ("m", "mean height of its waves"),
    "hm0": ("m", "four standard deviations"),
    "kd": ("", "its height over the incident height"),
    "kd_corrected": ("", "Kd over the empty flume's"),
    "model": ("", "the theory"),
    "quantity": ("", "what it is held against"),
    "in_range": ("", "how many of the runs are within the model's range"),
    "bias": ("", "mean of measured less predicted, in the quantity's unit"),
    "rms_error": ("", "root mean square of measured less predicted"),
}
_ENDINGS = {
    "_u95": "half-width of the 95 % interval of",
    "_scatter": "standard deviation over the repeats of",
    "_count": "how many repeats gave",
}


def described(column: str) -> tuple[str, str] | None:
    """A column's unit and meaning; None for a label."""
    known = VALUES | ANGLES | FURTHER | _OTHERS
    for ending, words in _ENDINGS.items():
        if column.endswith(ending) and (name := column.removesuffix(ending)) in known:
            return known[name][0] * (ending != "_count"), f"{words} {name}"
    return known.get(column)
