"""The sea that a steady wind raises in deep water, by the growth laws of JONSWAP (Hasselmann and others, 1973)."""

from dataclasses import dataclass

from ...plumbing import require_positive
from .dispersion import GRAVITY

# gF/W² of a fully developed sea.
FULLY_DEVELOPED = 23_000.0


@dataclass(frozen=True)
class Hindcast:
    """`limit` is what stops the sea from growing: `fetch`, `duration` or `fully developed`."""

    hm0: float
    tp: float
    limit: str


def hindcast(
    wind: float, fetch: float | None = None, duration: float | None = None, *, gravity: float = GRAVITY
) -> Hindcast:
    """For a `wind` (m/s, at 10 m) over a `fetch` (m) for a `duration` (s). One that is None sets no limit."""
    wind, limits = float(require_positive("wind speed", wind)), {"fully developed": FULLY_DEVELOPED}
    if fetch is not None:
        limits["fetch"] = gravity * float(require_positive("fetch", fetch)) / wind**2
    if duration is not None:
        limits["duration"] = (gravity * float(require_positive("duration", duration)) / (68.8 * wind)) ** 1.5
    reach, limit = min((reach, name) for name, reach in limits.items())
    return Hindcast(0.0016 * reach**0.5 * wind**2 / gravity, 0.286 * reach ** (1 / 3) * wind / gravity, limit)
