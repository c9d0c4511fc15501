"""Predict a tidal rotor's Cp and Ct, its loads in a current with waves, and which inputs matter."""

from argparse import ArgumentParser, Namespace

from ..common.commands import add_json_option
from ..common.model_options import add_model_groups, values_of

NAMES = ("rotor",)
_STEP = "a step before the rotor"
_MODEL = "a model in the tank"
_GROUPS = {_STEP: ("depth_before", "continuity", "kt_model", "kt"), _MODEL: ("scale",)}
_METAVARS = {
    **dict.fromkeys(("depth", "hub_height", "height", "depth_before"), "M"),
    "current": "M/S",
    "density": "KG/M3",
    "period": "S",
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options. Each key of [flow] in the rotor file is one of them, and takes that key's place."""
    from ...offshore.rotor.file import FlowTable

    add = parser.add_argument
    add("path", metavar="ROTOR.toml", help="the rotor file; `wavetank init --example rotor` writes one")
    add("--tsr", type=float, nargs="+", metavar="N", help="tip-speed ratios; a single one is also used for the loads")
    add("--pitch", type=float, metavar="DEGREES", help="the blades' pitch, in place of the file's")
    add("--screen", action="store_true", help="screen the period, height, depth and current by Morris' method")
    add("--report", metavar="FILE.html", help="write a report")
    add_json_option(parser)
    groups = add_model_groups(
        parser,
        FlowTable,
        _GROUPS,
        _METAVARS,
        others="the flow, in place of the file's [flow]",
        leave_out=["tsr"],
        negatable=True,
    )
    description = "take the measured Kt from this folder of results from `batch`"
    groups[_STEP].add_argument("--campaign", metavar="FOLDER", help=description)
    groups[_MODEL].add_argument("--tank", metavar="FILE", help="the tank file, for its depth, width and density")


def run(options: Namespace) -> None:
    """Study the rotor, write any report, and print the tables or the JSON."""
    from ...analysis.report.web_page import check_page_name
    from ...offshore import analyse_rotor, write_report
    from ...offshore.report.tables import rotor_summary, rotor_tables
    from ...offshore.rotor.file import FlowTable
    from ...offshore.rotor.study import MODEL_LIMITS
    from ...plumbing.json_documents import format_json
    from ..common.terminal import show

    if options.report:
        check_page_name(options.report)
    keywords = values_of(options, (*FlowTable.model_fields, "pitch", "screen", "campaign", "tank"))
    study = analyse_rotor(options.path, **keywords)
    footer = [MODEL_LIMITS]
    if options.report:
        footer.append(f"Wrote {write_report(study, options.report)}.")
    if options.json:
        print(format_json(study.to_dict()))
    else:
        show(rotor_summary(study), rotor_tables(study), study.warnings, footer=footer, titles=True)
