"""The quantities that a campaign has in addition to those of a run."""

from ..results.quantities import Quantity

CAMPAIGN_QUANTITIES = {
    "kt_corrected": Quantity("Kt, corrected", ""),
    "kh": Quantity("kh", ""),
    "most_probable_maximum": Quantity("Most probable maximum in 3 h", None),
}
