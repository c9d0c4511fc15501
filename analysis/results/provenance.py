"""What a Result records of how it came about."""

from datetime import UTC, datetime
from typing import Any

from ...plumbing.version import VERSION
from ...tank import Record, Tank
from ...tank.exchange.info import about_run
from ...tank.records.run_log import SIMULATED
from ...tank.setup.model import Settings

_OF_THE_RUN = ("id", "started", "operator", "notes", "labels", "device", "signal", "ending", "events")


def provenance_of(record: Record, sha256: str | None, tank: Tank, settings: Settings) -> dict[str, Any]:
    """The software, the record, the tank and the settings."""
    about: dict[str, Any] = {"source": record.source, "sha256": sha256}
    about |= {key: getattr(record, key) for key in ("rate", "start", "samples", "complete")}
    about["read_as"] = list(record.read_as)
    about["simulated"] = SIMULATED in record.warnings
    about["run"] = record.run and {key: value for key, value in about_run(record.run).items() if key in _OF_THE_RUN}
    return {
        "software": f"wavetank {VERSION}",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "record": about,
        "tank": tank.model_dump(exclude={"analysis"}),
        "settings": settings.model_dump(),
    }
