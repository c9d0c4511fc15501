"""The files that a campaign's page needs besides its runs. They are read first, so that a mistake costs no time."""

import base64
from dataclasses import dataclass
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from .campaign_file import Campaign
from .scatter_table import ScatterTable, read_scatter_table

_IMAGE_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".gif": "gif", ".webp": "webp", ".svg": "svg+xml"}


@dataclass(frozen=True)
class ReportInputs:
    """The `logo` as a data URL, and the site's `scatter` table."""

    logo: str | None
    scatter: ScatterTable | None


def _as_data_url(path: Path) -> str:
    image_type = _IMAGE_TYPES.get(path.suffix.lower())
    if not image_type:
        raise InputError(f"{path}: a page cannot show this as its logo. Save it as PNG, JPEG or SVG.")
    return f"data:image/{image_type};base64,{base64.b64encode(read_bytes(path)).decode()}"


def read_report_inputs(campaign: Campaign, folder: Path) -> ReportInputs:
    """Read the logo and the scatter table that the campaign names, relative to its `folder`."""
    if campaign.scatter and not campaign.scale:
        raise InputError("A scatter table is at full scale, so the annual energy needs the model's `scale`. Give it.")
    return ReportInputs(
        _as_data_url(folder / campaign.report.logo) if campaign.report.logo else None,
        read_scatter_table(folder / campaign.scatter) if campaign.scatter else None,
    )
