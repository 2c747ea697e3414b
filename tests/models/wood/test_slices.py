"""Tables of slices as labs write them, and their plot."""

from pathlib import Path

import numpy as np
import pytest

import fitkit
from fitkit.report.charts.looks import COLOURS

UNEVEN, EVEN = np.array([0, 0.5, 1, 2, 4]), np.arange(6.0)


def means(edges):
    return 120 * -np.diff(np.exp(-0.7 * edges)) / (0.7 * np.diff(edges))


def table(header, row, edges=UNEVEN):
    cells = zip(edges[:-1], edges[1:], means(edges), strict=True)
    rows = [row.format(a=a, b=b, c=c, width=b - a, middle=(a + b) / 2, cm=(a / 10, b / 10)) for a, b, c in cells]
    Path("s.csv").write_text("\n".join([header, *rows, ""]), "utf-8")
    return "s.csv"


@pytest.mark.parametrize("edges", [UNEVEN, EVEN], ids=["uneven", "even"])
@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("x1 (mm),x2 (mm),c (kg/m3)", "{a},{b},{c}", ()),
        ("x (mm),d (mm),c (kg/m3)", "{a},{width},{c}", ()),
        ("Depth (mm),From (mm),To (mm),c (kg/m3)", "{middle},{a},{b},{c}", ()),
        ("from,to,c", "{a},{b},{c}", ()),
        ("c,from,to", "{c},{a},{b}", ()),
        ("from,to,c", "{cm[0]},{cm[1]},{c}", ("--unit", "cm")),
        ("from,to,c", "{a},{b},{c}", ("--unit", "kg/m3")),
        ("Slice (mm),c (kg/m3)", "{a:g}-{b:g},{c}", ()),
        ("Layer;c (kg/m3)", "{a:g} – {b:g} mm;{c}", ()),
    ],
)
def test_each_way_to_write_slices_gives_the_true_profile(cli, header, row, options, edges):
    found = cli("fit", "depth-profile", table(header, row, edges), *options, "--json", "--no-report").json
    assert [own["value"] for own in found["parameters"].values()] == pytest.approx([120, -700])


def test_a_total_under_the_spans_is_left_out_with_a_warning(cli):
    with Path(table("Slice (mm),c (kg/m3)", "{a:g}-{b:g},{c}")).open("a") as file:
        file.write("Total,230\n")
    found = cli("fit", "depth-profile", "s.csv", "--json", "--no-report").json
    assert [own["value"] for own in found["parameters"].values()] == pytest.approx([120, -700])
    assert any("Total" in own["message"] for own in found["warnings"])


def test_a_length_that_is_of_no_use_is_named(cli):
    found = cli("fit", "depth-profile", table("x (mm),u (mm),c (kg/m3)", "{a},0.1,{c}"), "--json", "--no-report").json
    assert any("as points at 'x', with no use for 'u'" in own["message"] for own in found["warnings"])


def test_slices_may_reach_the_back_of_the_board_and_no_further(cli):
    log = table("From (mm),To (mm),c (kg/m3)", "{a},{b},{c}")
    cli("fit", "depth-profile", log, "--set", "thickness=4mm", "--no-report")
    assert "reach 4 mm" in cli("fit", "depth-profile", log, "--set", "thickness=3mm", status=2).err


def test_a_simulation_ends_at_the_back_of_a_thin_board(cli):
    settings = ("--set", "k1=120", "--set", "k2=-700", "--set", "thickness=3mm")
    (found,) = cli("simulate", "depth-profile", *settings, "--json").json["experiments"].values()
    assert found["columns"]["concentration"][-1] == pytest.approx(120 * np.exp(-2.1))


def test_depths_that_are_not_numbers_are_named_as_the_cause(cli):
    log = table("Slice (mm),Retardant (%)", "under {b},{c}")
    assert "cells of Slice are not" in " ".join(cli("fit", "depth-profile", log, status=2).err.split())


def test_a_saved_run_draws_each_slice_over_its_span_and_the_exponential_under_them(cli):
    cli("fit", "depth-profile", table("From (mm),To (mm),c (kg/m3)", "{a},{b},{c}"), "--out", "run")
    lines = fitkit.load("run").plot().axes[0].lines
    model = next(line for line in lines if "model" in line.get_label())
    spans = next(line for line in lines if line.get_color() == COLOURS[0] and np.isnan(line.get_xdata()).any())
    spans = spans.get_xydata().reshape(-1, 3, 2)[:, :2]
    assert spans[:, :, 0] == pytest.approx(np.c_[UNEVEN[:-1], UNEVEN[1:]])
    assert spans[:, 0, 1] == pytest.approx(means(UNEVEN))
    depths, values = model.get_data()
    assert depths[[0, -1]] == pytest.approx([0, 4]) and values == pytest.approx(120 * np.exp(-0.7 * depths))
