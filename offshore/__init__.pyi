from .buoys.buoy import InputError as InputError
from .buoys.buoy import read_buoy as read_buoy
from .report.page import make_figures as make_figures
from .report.page import write_report as write_report
from .rotor.study import analyse_rotor as analyse_rotor
from .site.study import analyse_site as analyse_site
from .site.study import write_tests as write_tests
