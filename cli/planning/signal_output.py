"""Writing a new wavemaker signal and saying what it is, for `generate` and `match`."""

from argparse import Namespace, _ActionsContainer
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.commands import add_json_option

if TYPE_CHECKING:
    from ...tank import Signal, Tank


def add_output_options(group: _ActionsContainer, default: str) -> None:
    """Add the options that say where and how the signal is written."""
    add = group.add_argument
    add("--out", default=default, metavar="FILE", help=f"signal file (default: {default}); also names the preview")
    add("--unit", choices=["m", "cm", "mm", "V"], default="m", help="unit of the paddle position (default: m)")
    add("--bare", action="store_true", help="write no header and no time column, as some controllers require")
    add_json_option(group)


def write_and_describe(
    signal: "Signal", tank: "Tank", options: Namespace, opening: str = "", remarks: Sequence[str] = ()
) -> None:
    """Write the signal, its description and its preview, and print what they hold."""
    from ...analysis.report.figures.wavemaker import write_preview
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...tank import write_signal
    from ...tank.wavemaker.signal import without_samples
    from ...tank.wavemaker.tables import rounds_table, signal_remarks, signal_table, unmade_table
    from ..common.terminal import show

    path = write_signal(signal, options.out, unit=options.unit, bare=options.bare, tank=tank)
    preview = write_preview(signal, tank, Path(f"{path}.png"))
    about = without_samples(signal.about)
    if options.json:
        sizes = {key: getattr(signal, key) for key in ("rate", "duration", "stroke", "speed", "warnings")}
        print(format_json(to_jsonable({"file": str(path), "preview": str(preview), **about, **sizes})))
        return
    waves = f"{'second-order ' if about.get('order') else ''}{about['waves']} waves for a {about['kind']}"
    heading = f"{opening}Wrote {path}: {waves} in {tank.depth:g} m of water."
    tables = [signal_table(signal, tank), unmade_table(signal), rounds_table(signal)]
    footer = [*remarks, *signal_remarks(signal), f"Check {preview} before you play it."]
    show(heading, tables, signal.warnings, footer=footer)
