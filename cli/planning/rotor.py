"""Predict a tidal rotor's Cp and Ct, its loads in a current with waves, and which inputs matter."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from ..common.water import scale

NAMES = ("rotor",)
_OWN = ("run", "print_help", "version", "report", "json")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("path", metavar="ROTOR.toml", help="the rotor file; `wavetank init --example rotor` writes one")
    add("--tsr", type=float, nargs="+", metavar="N", help="tip-speed ratios; a single one is also used for the loads")
    add("--pitch", type=float, metavar="DEGREES", help="the blades' pitch, in place of the file's")
    add("--screen", action="store_true", help="screen the period, height, depth and current by Morris' method")
    add("--report", metavar="FILE.html", help="write a report")
    add("--json", action="store_true", help="print JSON instead of tables")
    add = parser.add_argument_group("the flow, in place of the file's [flow]").add_argument
    add("--depth", type=float, metavar="M", help="the water depth at the rotor")
    add("--hub-height", type=float, metavar="M", help="the height of the hub above the bed")
    add("--current", type=float, metavar="M/S", help="the current at the surface, in the direction of the waves")
    add("--shear", type=float, metavar="N", help="the exponent of its profile (default: 0.143, which is 1/7)")
    add("--density", type=float, metavar="KG/M3", help="of the water (default: 1025)")
    add("--rpm", type=float, metavar="N", help="the rotor's speed, in place of a tip-speed ratio")
    add("--waves", choices=["linear", "stokes", "irregular"], help="the kind of waves (default: linear)")
    add("--period", type=float, metavar="S", help="the period at a fixed point, or Tp")
    add("--height", type=float, metavar="M", help="the height before any step, or Hm0")
    add("--gamma", type=float, metavar="N", help="the peak enhancement of a sea (default: 3.3)")
    add("--seed", type=int, metavar="N", help="of a sea's random phases (default: 0)")
    add("--doppler", action=BooleanOptionalAction, help="whether the current carries the waves (default: it does)")
    add = parser.add_argument_group("a step before the rotor").add_argument
    add("--depth-before", type=float, metavar="M", help="the water depth before the step")
    add("--continuity", action=BooleanOptionalAction, help="whether the current speeds up over it (default: no)")
    add("--kt-model", metavar="NAME", help="the theory for Kt (default: exact)")
    add("--kt", type=float, metavar="N", help="a Kt of your own")
    add("--campaign", metavar="FOLDER", help="take the measured Kt from this folder of results from `batch`")
    add = parser.add_argument_group("a model in the tank").add_argument
    add("--scale", type=scale, metavar="N", help="50 for 1:50 (default: the site's depth over the tank's)")
    add("--tank", metavar="FILE", help="the tank file, for its depth, width and density")


def run(options: Namespace) -> None:
    """Print the tables or the JSON."""
    from ...analysis.report.pages import check_page_name
    from ...offshore import analyse_rotor, write_report
    from ...offshore.report.tables import rotor_summary, rotor_tables
    from ...offshore.rotor.study import MODEL_LIMITS
    from ...plumbing.json_documents import format_json
    from ..common.terminal import show

    if options.report:
        check_page_name(options.report)
    study = analyse_rotor(**{key: value for key, value in vars(options).items() if key not in _OWN})
    written = [f"Wrote {write_report(study, options.report)}."] if options.report else []
    if options.json:
        print(format_json(study.to_dict()))
    else:
        show(rotor_summary(study), rotor_tables(study), study.warnings, footer=[MODEL_LIMITS, *written], titles=True)
