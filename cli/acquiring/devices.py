"""List cards and ports, or test the tank file's device."""

import sys
from argparse import ArgumentParser, Namespace

from ..common import source

NAMES = ("devices",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("--test", action="store_true", help="measure the true rate, noise, hum and lost samples, in still water")
    add("--duration", type=float, default=10.0, metavar="S", help="duration of the test in seconds (default: 10)")
    add("--json", action="store_true", help="print JSON instead of tables")
    source.add_arguments(parser)


def run(options: Namespace) -> int:
    """Exit 1 if the test finds a fault."""
    return _test(options) if options.test else _list(options)


def _list(options: Namespace) -> int:
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...plumbing.text_table import TextTable
    from ...tank.drivers.registry import driver_names, find_devices
    from ..common.terminal import show

    seen = find_devices()
    absent = {name: why for name, why in seen.items() if isinstance(why, str)}
    devices = [
        {"driver": name} | to_jsonable(each) for name, found in seen.items() if name not in absent for each in found
    ]
    if options.json:
        print(format_json({"drivers": driver_names(), "devices": devices, "unavailable": absent}))
        return 0
    rows = [tuple(each.values()) for each in devices]
    table = TextTable("Devices", ("Driver", "Address", "Description"), rows, words=3)
    footer = [f"Drivers: {', '.join(driver_names())}", *(f"{name}: {why}" for name, why in absent.items())]
    show("Cards and ports" if devices else "No card or port was found.", [table], footer=footer)
    return 0


def _test(options: Namespace) -> int:
    from ...plumbing import InputError
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...plumbing.text_table import TextTable, format_number
    from ...tank.acquisition.device_test import MIN_TEST_SECONDS, run_device_test
    from ...tank.acquisition.stream import Stream
    from ..common.terminal import show

    if not MIN_TEST_SECONDS <= options.duration <= 3600:
        raise InputError(f"The test cannot last {options.duration:g} s. Give from {MIN_TEST_SECONDS:g} to 3600 s.")
    with Stream(source.tank_from(options), keep=options.duration) as stream:
        if stream.flume:
            stream.flume.stop_paddle()
        print(f"Testing for {options.duration:g} s. Keep the water still.", file=sys.stderr)
        test = run_device_test(stream, options.duration)
    if options.json:
        print(format_json(to_jsonable(test)))
        return 0 if test.passed else 1
    rows = [
        (
            c.name,
            c.input or "",
            c.unit or "",
            *(format_number(v, 5) for v in (c.mean, c.noise, c.hum)),
            format_number(c.mains, 0),
        )
        for c in test.channels
    ]
    true = f"{test.true_rate:.3f} ± {test.true_rate_u95:.3f} Hz" if test.true_rate else "not measured"
    footer = [
        f"Rate: {test.rate:.7g} Hz; by the computer's clock, {true}",
        f"Lost: {test.lost} of {test.samples} samples",
    ]
    if unseen := test.hidden_mains:
        footer.append(f"Hum at {unseen[0]:g} Hz cannot be seen at this rate: aliasing mixes it with the water level.")
    header = ("Channel", "Input", "Unit", "Mean", "Noise\nrms", "Hum\npeak", "Mains\nHz")
    heading = f"{test.device.get('model', test.device['driver'])}: {'passed' if test.passed else 'FAILED'}"
    show(heading, [TextTable("Channels", header, rows, words=3)], test.warnings, footer=footer)
    return 0 if test.passed else 1
