"""The options that come from a model, and the tables in the terminal."""

import subprocess
import sys
from argparse import ArgumentParser
from typing import Annotated, Literal

import pytest
from pydantic import BaseModel, Field

from wavetank.cli.common.model_options import add_model_options
from wavetank.cli.common.terminal import show
from wavetank.cli.main import build_parser
from wavetank.plumbing.text_table import TextTable


class Example(BaseModel):
    probes: tuple[str, ...] | None = Field(default=None, description="some probes")
    band: tuple[Annotated[float, Field(ge=0)], float] | None = Field(default=None, description="a band (Hz)")
    order: Literal[1, 2] = Field(default=1, description="the order")
    max_loss: Annotated[float, Field(gt=0)] = Field(default=2.5, description="the loss in %")
    steep: bool = Field(default=False, description="keep steep seas")


def test_a_field_gives_its_options_name_type_and_help():
    parser = ArgumentParser()
    add_model_options(parser, Example, Example.model_fields, {"band": ("LOW", "HIGH")})
    assert set(vars(parser.parse_args([])).values()) == {None}  # So a file's own values hold.
    line = "--probes A B --probes C --band 0.5 2 --order 2 --max-loss 3 --steep"
    expected = {"probes": ["A", "B", "C"], "band": [0.5, 2.0], "order": 2, "max_loss": 3.0, "steep": True}
    assert vars(parser.parse_args(line.split())) == expected
    assert "--band LOW HIGH" in parser.format_help()
    assert "the loss in % (default: 2.5)" in parser.format_help()


@pytest.mark.parametrize("name", ["analyse", "batch", "generate", "rotor", "site"])
def test_every_option_is_described(name):
    (commands,) = [action.choices for action in build_parser(name)._actions if action.choices]
    assert commands[name].format_help()
    assert [action.dest for action in commands[name]._actions if not action.help.partition("(")[0].strip()] == []


def test_the_list_of_commands_loads_no_library():
    command = [sys.executable, "-X", "importtime", "-m", "wavetank.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "analyse" in done.stdout
    assert [name for name in ("numpy", "pydantic", "rich") if f" {name}\n" in done.stderr] == []


def test_a_narrow_terminal_cuts_no_number_and_reads_no_markup(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    rows = [("[bold]A :smile:", "123456.789 ± 0.012", "1"), ("波高計", "5", "22")]
    show("[red]Heading", [TextTable("", ("Probe", "H\nmm", "N"), rows)])
    lines = [line.rstrip() for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == "[red]Heading"
    assert lines[-2:] == ["[bold]A :smile:  123456.789 ± 0.012   1", f"波高計{' ' * 28}5  22"]
