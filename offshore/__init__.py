"""The real sea that a test stands for: a site's swells, and a tidal rotor's loads."""

from typing import TYPE_CHECKING

from ..plumbing import InputError
from ..plumbing.on_demand import on_demand

if TYPE_CHECKING:
    from .buoys.buoy import read_buoy
    from .report.page import make_figures, write_report
    from .rotor.study import analyse_rotor
    from .swell.site import analyse_site, write_tests
else:
    __getattr__ = on_demand(
        __name__,
        {
            ".buoys.buoy": "read_buoy",
            ".report.page": "make_figures write_report",
            ".rotor.study": "analyse_rotor",
            ".swell.site": "analyse_site write_tests",
        },
    )

__all__ = ["InputError", "analyse_rotor", "analyse_site", "make_figures", "read_buoy", "write_report", "write_tests"]
