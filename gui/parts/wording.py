"""Messages in the window's terms. They are written for the terminal, and name its commands and options.

This changes only what is displayed. No decision rests on a message's words.
"""

import re

from ...tank.setup.model import AnalysisSettings
from ...tank.setup.tank_file import MODEL_BY_TABLE
from ...tank.wavemaker.synthesis.options import WaveOptions

# Where the window can do the thing itself, the message says where.
_REMEDIES = {
    r"Give (one|the folder of runs instead, and this file) with --tank.*?\.": "Choose one with Tank file.",
    r"(another|a new results|a separate results) folder with --out": r"the runs a folder of their own",
    r"--calibration, store one with the record using `wavetank calibrate apply`": "Apply calibration in Review",
    r"Name a calibration with --calibration": "Choose a calibration with Apply calibration",
    r"Use `wavetank calibrate apply --factor`,": "Give the factor again with Apply calibration,",
    r"Apply the right one with `wavetank calibrate apply --calibration FILE`": "Choose one with Apply calibration",
    r"Make one with `wavetank calibrate fit` or `run`": "Make one in the Calibrate tab",
    r"Begin again with --restart": "Press Start again",
    r"Use --degree 2": "Choose a curve of degree 2",
    r"by naming the others with --probes": "by clearing its box in the list of probes",
    r"select it with --window": "drag the window onto it in Review",
    r"with --(?:rate|group),? or (as \w+ under \[record\])": r"\1",
    r"and give --rate": "and give the rate in the Set-up tab",
    r"`wavetank devices` lists": "Find devices, in the Set-up tab, lists",
    r"`wavetank plan --out` writes one": "New, in the Waves tab, starts one",
    r"Name the tank file with --tank, or write one with `wavetank init`": "Open or save one in the Set-up tab",
    r"First run: wavetank park$": "Park the paddle first.",
    r"add --kind (\w+)": r"choose the kind \1 under [analysis]",
    r"(\w+): this key is missing\. Add a line that gives \w+": r"`\1` is missing. Fill it in",
    r"Add a \[\[probe\]\] table with a name and an x for each": "Enter each under [[probe]]",
    r"Add a \[\[channel\]\]": "Add a row under [[channel]]",
    r"\[tank\] needs the water's depth\. Add depth = \.\.\., in metres": "Enter the water's depth under [tank]",
    r"Give a list in square brackets;": "Put spaces between the numbers;",
    r"(?<![\w`])(\w+) = \.\.\.": r"`\1`",
    r"(?<![\w`])(\w+) = N\b": r"the number of its `\1`",
    r"`?\b(\w+) = true`?": r"`\1` = yes",
}
_TITLES = {"tank": "Flume", "probe": "Probes", "channel": "Channels"}
# This matches the heading of a table in the tank file, such as [[probe]] or [device.serial].
_HEADING = rf"\[\[?(?P<table>{'|'.join(MODEL_BY_TABLE)})(?:\.[^\]]*)?\]\]?"
# This matches the place of a mistake, as in `, line 11, [[probe]] number 2: `. Only an editor can mend a wrong key.
_PLACE = rf"(?:, line \d+)?, {_HEADING}(?: number (?P<row>\d+))?: (?!unknown key|the key|each driver)"
# This matches a command for the terminal: one in backticks, or one that follows a colon.
_COMMAND = r"(`wavetank [^`]*`|(?<=: )wavetank (?:park|recover) .*?(?:\)|$))"
# This matches an option such as --period, but not a file's name such as --x.csv.
_OPTION = r"(?<!\S)--([a-z][a-z-]*)\b(?![./\\]\w)"


def _reword_option(match: re.Match[str]) -> str:
    """Return what a user of the window has in place of an option."""
    key = match[1].replace("-", "_")
    if key in AnalysisSettings.model_fields:
        return f"{key} under [analysis]"
    if key in WaveOptions.model_fields:
        return key
    return f"the terminal's option {match[1]}"


def table_title(table: str) -> str:
    """Return the title of the page in Set-up that has a table of the tank file."""
    return _TITLES.get(table, table.capitalize())


def _reword_place(match: re.Match[str]) -> str:
    row = f", row {match['row']}" if match["row"] else ""
    return f", {table_title(match['table'])}{row}: "


def _reword_tables(text: str) -> str:
    """Name the pages of Set-up in place of the lines and the headings of the tank file."""
    text = re.sub(_PLACE, _reword_place, text)
    if re.search(r"\bline \d", text):  # This is for someone who has the file open in an editor.
        return text
    return re.sub(rf"{_HEADING}(?: in the tank file)?", lambda match: f"Set-up › {table_title(match['table'])}", text)


def for_window(text: str) -> str:
    """Return a message for the window. What only a terminal can do is said to be so, and its command stays whole."""
    for pattern, remedy in _REMEDIES.items():
        text = re.sub(pattern, remedy, text)
    text = re.sub(r"^Not measured: \S.*?\. ", lambda names: re.sub(r"[_.](?=\w)", " ", names[0]), text)
    parts = []
    for index, part in enumerate(re.split(_COMMAND, text)):
        is_command = index % 2 == 1
        parts.append(f"“{part.strip('`')}” (in a terminal)" if is_command else re.sub(_OPTION, _reword_option, part))
    return re.sub(r"`([^`]*)`", r"“\1”", _reword_tables("".join(parts)))


def for_form(text: str, source: str) -> str:
    """Return a message on what is typed into a form. It does not name the `source`, which is the form's own file."""
    worded = for_window(text).replace("Set-up › ", "")
    worded = re.sub(rf"^{re.escape(source)}[,:] ", "", worded)
    return worded[:1].upper() + worded[1:]
