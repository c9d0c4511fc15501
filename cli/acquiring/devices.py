"""List cards and ports, or test the tank file's device."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..common import source
from ..common.commands import add_json_option, say

if TYPE_CHECKING:
    from ...tank.acquisition.device_test import DeviceTest

NAMES = ("devices",)
MAX_TEST_SECONDS = 3600


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("--test", action="store_true", help="measure the true rate, noise, hum and lost samples, in still water")
    add("--duration", type=float, default=10.0, metavar="S", help="duration of the test in seconds (default: 10)")
    add_json_option(parser)
    source.add_arguments(parser)


def run(options: Namespace) -> int:
    """List the devices or test one. The exit code is 1 if the test finds a fault."""
    if options.test:
        return _test_device(options)
    _list_devices(as_document=options.json)
    return 0


def _list_devices(*, as_document: bool) -> None:
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...plumbing.text_table import TextTable
    from ...tank.drivers.registry import driver_names, find_devices
    from ..common.terminal import show

    devices = []
    unavailable = {}
    for driver, listing in find_devices().items():
        if isinstance(listing, str):  # It says why the driver cannot search.
            unavailable[driver] = listing
        else:
            devices += [{"driver": driver} | to_jsonable(device) for device in listing]
    if as_document:
        print(format_json({"drivers": driver_names(), "devices": devices, "unavailable": unavailable}))
        return
    rows = [tuple(device.values()) for device in devices]
    table = TextTable("Devices", ("Driver", "Address", "Description"), rows, words=3)
    footer = [f"Drivers: {', '.join(driver_names())}"]
    footer += [f"{driver}: {reason}" for driver, reason in unavailable.items()]
    show("Cards and ports" if devices else "No card or port was found.", [table], footer=footer)


def _test_device(options: Namespace) -> int:
    from ...plumbing import InputError
    from ...plumbing.json_documents import format_json, to_jsonable
    from ...tank.acquisition.device_test import MIN_TEST_SECONDS, run_device_test
    from ...tank.acquisition.stream import Stream

    seconds = options.duration
    if not MIN_TEST_SECONDS <= seconds <= MAX_TEST_SECONDS:
        raise InputError(f"The test cannot last {seconds:g} s. Give from {MIN_TEST_SECONDS:g} to {MAX_TEST_SECONDS} s.")
    with Stream(source.tank_from(options), keep=seconds) as stream:
        if stream.flume:
            stream.flume.stop_paddle()
        say(f"Testing for {seconds:g} s. Keep the water still.")
        test = run_device_test(stream, seconds)
    if options.json:
        print(format_json(to_jsonable(test)))
    else:
        _print_test(test)
    return 0 if test.passed else 1


def _print_test(test: "DeviceTest") -> None:
    from ...plumbing import join_names
    from ...plumbing.text_table import TextTable, format_number
    from ..common.terminal import show

    header = ("Channel", "Input", "Unit", "Mean", "Noise\nrms", "Hum\npeak", "Mains\nHz")
    rows = []
    for channel in test.channels:
        sizes = [format_number(value, 5) for value in (channel.mean, channel.noise, channel.hum)]
        rows.append((channel.name, channel.input or "", channel.unit or "", *sizes, format_number(channel.mains, 0)))
    true_rate = f"{test.true_rate:.3f} ± {test.true_rate_u95:.3f} Hz" if test.true_rate else "not measured"
    footer = [
        f"Rate: {test.rate:.7g} Hz; by the computer's clock, {true_rate}",
        f"Lost: {test.lost} of {test.samples} samples",
    ]
    if fast := [channel for channel in test.channels if channel.rate != test.rate]:
        footer.insert(1, f"Fast channels: {join_names(channel.name for channel in fast)}, at {fast[0].rate:.7g} Hz")
    if hidden := test.hidden_mains:
        footer.append(f"Hum at {hidden[0]:g} Hz cannot be seen at this rate: aliasing mixes it with the water level.")
    model = test.device.get("model", test.device["driver"])
    heading = f"{model}: {'passed' if test.passed else 'FAILED'}"
    show(heading, [TextTable("Channels", header, rows, words=3)], test.warnings, footer=footer)
