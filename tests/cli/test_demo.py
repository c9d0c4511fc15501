import json
from pathlib import Path

from pytest import approx


def test_the_demo_leaves_files_to_go_on_with(command, converting_here, monkeypatch):
    code, output, _ = command("demo", "--json")
    result = json.loads(output)
    assert (code, result["kr"]["value"], result["kt"]["value"]) == (
        0,
        approx(0.1762, abs=0.02),
        approx(0.9844, abs=0.02),
    )
    assert [warning["code"] for warning in result["warnings"]] == ["simulated"]
    assert result["provenance"]["calibration"]["A"]["calibrations"][0]["verdict"] == "good"
    assert "empty folder" in command("demo", "--out", "wavetank-demo")[2]
    monkeypatch.chdir("wavetank-demo")
    assert "SIMULATED" in Path("run-001.html").read_text("utf-8")
    assert len(list(Path("calibrations").glob("*.html"))) == 1
    assert command("record", "--duration", 60, "--fast")[0] == 0
    code, output, errors = command("analyse", "run-002.h5")
    assert (code, errors, "the calibration of" in output) == (0, "", True)


def test_the_demo_campaigns_corrected_kt_is_exact_theorys(command):
    code, output, _ = command("demo", "--campaign", "--json")
    conditions = json.loads(output)["conditions"]
    assert (code, [row["count"] for row in conditions]) == (0, [3] * 28)
    assert [row["kt_corrected"] for row in conditions] == approx([row["kt_theory"] for row in conditions], abs=0.02)
    highest = {row["target_period"]: row["kt_corrected"] for row in conditions if row["group"] == "block 3/6"}
    assert [highest[period] for period in (0.833, 1.0, 1.25, 1.7)] == approx([0.9994, 0.9952, 0.9844, 0.9783], abs=0.02)


def test_the_study_of_bursts_has_no_warning_and_agrees_with_theory(command, monkeypatch, quick, converting_here):
    monkeypatch.setattr("wavetank.cli.demo.PERIODS", (0.833, 1.7))
    batch = json.loads(command("demo", "--study", "--json")[1])
    blocks = [row for row in batch["conditions"] if row["kt_corrected"]]
    assert ([row["status"] for row in batch["runs"]], len(blocks)) == (["ok"] * 20, 18)
    assert [row["kt_corrected"] for row in blocks] == approx([row["kt_corrected_theory"] for row in blocks], abs=0.005)
    assert {row["bursts"] for row in batch["crests"]} >= {3}
