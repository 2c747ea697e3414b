"""Fits to logs that were not prepared for them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitkit
from fitkit.logs.channels.coolings import cooling_part
from tests.helpers import TIMES, codes, sheet_curve, sheet_frame, sheet_study
from tests.study.problem.test_problem import STUDY

BODY = ("--set", "material=steel", "--set", "thickness=2mm", "--json")


def whole_test():
    """Heating, a plateau, and cooling from 600 s, beside a channel for the room."""
    before = np.arange(0, 600, 10.0)
    sheet = np.r_[20 + 380 * (1 - np.exp(-before / 40)), sheet_curve() - 273.15]
    noise = np.random.default_rng(0).normal(0, 0.3, (2, len(sheet)))
    columns = {"Time (s)": np.r_[before, 600 + TIMES], "Raum (°C)": 20 + noise[0], "TC1 (°C)": sheet + noise[1]}
    pd.DataFrame(columns).to_csv("log.csv", index=False)


def test_the_short_form_finds_the_cooling_and_the_ambient_and_says_so(cli):
    whole_test()
    found = cli("fit", "cooling", "log.csv", *BODY, "--out", "run").json
    assert found["parameters"]["emissivity"]["value"] == pytest.approx(0.8, abs=0.02)
    messages = {warning["code"]: warning["message"] for warning in found["warnings"]}
    assert "from 610 to 1500 s" in messages["chosen-window"]
    assert "'Raum'" in messages["chosen-ambient"]
    assert "Grey readings" in Path("run/report.html").read_text("utf-8")
    assert cli("fit", "cooling", "log.csv", *BODY, "--window", ":", "--no-report").json["errors"][0]["n"] == 151


def test_new_fills_in_the_logs_columns(cli):
    whole_test()
    Path("study.toml").write_text(cli("new", "cooling", "log.csv").out, encoding="utf-8")
    result = fitkit.Study.load("study.toml").fit()
    assert (result.errors[0].column, result.errors[0].n) == ("TC1", 90)
    assert 'ambient = { column = "Raum" }' in result.provenance.study


@pytest.mark.parametrize("step", [0.1, 10])
@pytest.mark.parametrize("start", [388.15, 253.15])
def test_a_log_that_only_cools_or_warms_is_used_whole(start, step):
    times = np.arange(0, 900, step)
    for seed in range(10):
        readings = sheet_frame(seed=seed, times=times, start=start).iloc[:, 1].to_numpy()
        assert len(times[cooling_part(times, readings)]) == len(times)


def test_reheating_is_left_out():
    readings = np.r_[sheet_curve(), np.linspace(300, 600, 20)]
    assert 85 <= cooling_part(10.0 * np.arange(111), readings).stop <= 91


def test_the_robust_loss_sets_outliers_aside():
    frame = sheet_frame()
    expected = sheet_study(frame.drop([5, 20, 60])).fit().parameters["alpha"]
    frame.iloc[[5, 20, 60], 1] += 80
    plain, robust = (sheet_study(frame, loss=loss).fit() for loss in ("squares", "robust"))
    assert robust.parameters["alpha"].value == pytest.approx(expected.value, abs=0.1 * expected.stderr)
    assert robust.parameters["alpha"].stderr == pytest.approx(expected.stderr, rel=0.2)
    assert abs(plain.parameters["alpha"].value - expected.value) > 3 * expected.stderr
    assert {"spikes", "outliers"} <= codes(robust)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_study_files_as_windows_saves_them(encoding):
    sheet_frame(0).to_csv("log.csv", index=False, sep=";", decimal=",")
    text = STUDY.replace("20 degC", "20 °C").replace("2 mm", "2,0mm") + 'read = { decimal = "comma" }\n'
    Path("study.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert fitkit.Study.load("study.toml").fit().parameters["alpha"].value == pytest.approx(7, rel=1e-4)


def test_a_study_that_takes_in_a_plateau_is_told_the_window():
    frame = sheet_frame()
    frame["Sheet (degC)"] = np.r_[[400.0] * 5, frame["Sheet (degC)"][:-5]]
    (notice,) = [own for own in sheet_study(frame).fit().warnings if own.code == "no-window"]
    assert "window = [60, 900]" in notice.message or "window = [50, 900]" in notice.message
    assert "no-window" not in {own.code for own in sheet_study().fit().warnings}
    for window, warned in ((["", 800], True), (["", ""], False)):
        found = sheet_study(frame, experiment={"window": window}).fit()
        assert ("no-window" in {own.code for own in found.warnings}) == warned


@pytest.mark.parametrize("label", ["A1", "K1", "S2"])
def test_a_label_in_brackets_is_not_a_unit(label):
    Path("log.csv").write_text(f"Time (s);Probe ({label}), °C\n0;20\n1;21\n2;22\n", "utf-8")
    assert fitkit.read("log.csv").frame[f"Probe ({label})"].iloc[0] == pytest.approx(293.15)
