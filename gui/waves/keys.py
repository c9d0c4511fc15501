"""The options of `generate` that the Waves tab has a box for. A list of tests can have a column for any other."""

from ...tank.wavemaker.synthesis.options import OPTIONS_BY_KIND
from ...tank.wavemaker.travel import Place, parse_place
from ..parts.forms import FormKey


def _read_place(text: str) -> Place:
    try:
        return parse_place(text.replace(",", "."))
    except ValueError:
        raise ValueError("is no place. Give a distance from the paddle in metres, or the word toe") from None


SIGNAL_FILE = "a signal file"
TARGET = "target"
WAVE = (
    FormKey("waves", "Waves", choices=(*OPTIONS_BY_KIND, SIGNAL_FILE)),
    FormKey("period", "Period, s", placeholder="Tp for a spectrum"),
    FormKey("height", "Height, m", placeholder="Hm0 for a sea"),
    FormKey("duration", "Duration, s", placeholder="automatic"),
    FormKey("order", "Order", int, "1, or give 2"),
    FormKey("profile", "Profile", choices=("goring", "rayleigh")),
    FormKey("gamma", "Gamma", placeholder="3.3"),
    FormKey("seed", "Seed", int, "0"),
    FormKey("strokes", "Strokes", int, "3"),
    FormKey("second_period", "Second period, s"),
    FormKey("second_height", "Second height, m", placeholder="as the first"),
    FormKey("focus", "Focus at x, m"),
    FormKey("at", "At x, m", _read_place, "metres, or toe"),
    FormKey("column", "Column", str, "the only one"),
    FormKey("scale", "Scale, 1:", placeholder="1"),
    FormKey("direction", "Direction, °", placeholder="0"),
    FormKey("spreading", "Spreading s", placeholder="long-crested"),
)


def boxes_for(waves: str, segments: int) -> list[str]:
    """Return the names of the boxes that this kind of waves uses, on a wavemaker with so many segments."""
    if waves == SIGNAL_FILE:
        return ["waves"]
    used = {"waves", "height", *OPTIONS_BY_KIND[waves].split()}
    if waves == TARGET:
        used = used - {"height"} | {"scale"}
    if segments == 1:
        used -= {"direction", "spreading"}
    return [key.name for key in WAVE if key.name in used]


def can_be_rehearsed(waves: str) -> bool:
    """Return whether this kind of waves has the option `rehearse`."""
    return "rehearse" in OPTIONS_BY_KIND.get(waves, "").split()
