"""The manual's tables of keys, quantities and warning codes are those of the code."""

import re
from collections import Counter
from dataclasses import fields
from unittest.mock import Mock

import tables as script

from wavetank.analysis import Result
from wavetank.analysis.report.tables.campaign import warnings_table
from wavetank.plumbing import Notice
from wavetank.plumbing.json_documents import NOT_IN_JSON
from wavetank.plumbing.warning_codes import CODES_BY_SUBJECT, WARNING_CODES


def test_the_tables_are_up_to_date():
    assert [page.name for page in script.outdated_pages()] == [], "Run: python website/tables.py"


def test_each_table_stands_in_one_page():
    pages = [page.read_text("utf-8") for page in script.DOCS.rglob("*.md")]
    names = [marked["name"] for text in pages for marked in script.MARKED_TABLE.finditer(text)]
    assert Counter(names) == dict.fromkeys(script.make_tables(), 1)


def test_a_row_has_the_unit_and_the_default_of_its_key():
    tables = script.make_tables()
    assert "| `gravity` | m/s² | 9.81 | The acceleration of gravity. |" in tables["keys of tank"]
    assert "| `x` | m | required |" in tables["keys of probe"]
    assert (
        '| `"up"` | The zero crossing that starts a wave. The choices are `up` and `down`. |'
        in tables["keys of analysis"]
    )


def test_the_reference_names_every_key_of_the_json():
    text = (script.DOCS / "reference" / "results.md").read_text("utf-8") + script.make_tables()[
        "quantities of the waves"
    ]
    keys = [field.name for field in fields(Result) if field.metadata != NOT_IN_JSON]
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_each_code_stands_once_with_a_cause_and_a_remedy_in_sentences():
    assert sum(map(len, CODES_BY_SUBJECT.values())) == len(WARNING_CODES)
    for code, explanation in WARNING_CODES.items():
        assert re.fullmatch(r"[A-Z][^|]+\.", explanation.cause), code
        assert re.fullmatch(r"[A-Z][^|]+\.", explanation.remedy), code


def test_a_campaign_gives_the_general_cause_where_its_runs_messages_differ():
    def said(code, *messages):
        runs = [Mock(status="warning", warnings=[Notice(code, message)]) for message in messages]
        for number, run in enumerate(runs, 1):
            run.name = f"run{number}"
        return warnings_table(runs).rows[0][2]

    assert said("stuck", "A is stuck.", "A is stuck.") == "A is stuck."
    assert said("stuck", "A is stuck.", "B is stuck.") == "A signal stays at one value. In run1: A is stuck."
    assert said("of_my_own_driver", "One.", "Two.") == "In run1: One."
