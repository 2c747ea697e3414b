from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import fitkit
from tests.helpers import codes, function_study, simulated

PINE = {
    "thickness": "10 mm",
    "density": 475,
    "heat_capacity": 2300,
    "conductivity": 0.15,
    "initial": "20 degC",
    "flux": 7800,
}
EDGES = np.array([0, 0.5, 1, 2, 4])
MEANS = 120 * -np.diff(np.exp(-0.7 * EDGES)) / (0.7 * np.diff(EDGES))


def test_the_shared_studies_run_as_written(shared):
    found = fitkit.Study.load(shared("studies/treated-wood.toml")).simulate().to_dict()["experiments"]
    assert [own["events"]["ignition"] for own in found.values()] == pytest.approx([93.3, 391.4], rel=0.005)
    low, high = fitkit.Study.load(shared("studies/depth-profile.toml")).fit().parameters["k2"].interval
    assert low < -700 < high
    reference = np.loadtxt(shared("reference/char-slab.csv"), delimiter=",", skiprows=1)[:, 1:].T
    curves = [trace.model for trace in fitkit.Study.load(shared("studies/char-slab.toml")).simulate().traces]
    assert (np.abs(curves - reference).max(axis=1) < [1, 1, 1, 0.005]).all()


@pytest.mark.parametrize(("heading", "scale", "options"), [("kg/m³", 1, ()), ("%", 1 / 4.8, ("--set", "density=480"))])
def test_slices_in_a_labs_units_with_or_without_a_known_uptake(cli, heading, scale, options):
    pd.DataFrame({"From (mm)": EDGES[:-1], "To (mm)": EDGES[1:], f"Salt ({heading})": scale * MEANS}).to_csv(
        "s.csv", index=False
    )
    found = cli("fit", "depth-profile", "s.csv", *options, "--json").json
    assert [own["value"] for own in found["parameters"].values()] == pytest.approx([120, -700])
    assert [own["value"] for own in found["events"]] == pytest.approx([120 / 700, np.log(20) / 700])
    known = cli("fit", "depth-profile", "s.csv", *options, "--set", f"uptake={120 / 700}", "--json").json
    assert list(known["parameters"]) == ["k2"] and known["events"][2]["value"] == pytest.approx(120)


@pytest.mark.parametrize(
    ("ends", "message"), [([1, 1.5, 2, 4], "overlap"), ([0.5, 0.2, 2, 4], "0.5 to 0.2 mm is reversed")]
)
def test_slices_that_cannot_be_are_refused(cli, ends, message):
    pd.DataFrame({"From (mm)": EDGES[:-1], "To (mm)": ends, "Salt (kg/m3)": MEANS}).to_csv("s.csv", index=False)
    assert message in cli("fit", "depth-profile", "s.csv", status=2).err


def front_and_mass(times, cells=100):
    """The paper's two salts over k1 = 120 kg/m³ and k2 = −700 1/m, by SciPy on an effective heat capacity."""
    edges = np.r_[0, (np.arange(cells) + 0.5) * 0.01 / cells, 0.01]
    salt = 0.5 * 120 * -np.diff(np.exp(-700 * edges)) / 700 / np.array([[0.13206], [0.13214]])
    stages = [
        (0, 70, 110, 75640, 0.017031),
        (0, 110, 192, 110870, 0.017031),
        (0, 284, 420, 280020, 0.027023),
        (1, 147, 357, 273600, 0.034062),
    ]
    knots = np.array([20, 70, 110, 147, 192, 284, 357, 420, 2000.0])
    heats = np.outer(475 * 2300 * np.diff(edges) + np.array([188, 187.5]) @ salt, knots - 20)
    for which, start, end, heat, _ in stages:
        heats += np.outer(salt[which], heat * np.clip((knots - start) / (end - start), 0, 1))

    def celsius(heat):
        parts = np.clip((heat[:, None] - heats[:, :-1]) / np.diff(heats), 0, 1)
        return 20 + parts @ np.diff(knots)

    def slope(_, heat):
        return -np.diff(np.r_[7800, -0.15 * np.diff(celsius(heat)) * cells / 0.01, 0])

    states = solve_ivp(slope, (0, times[-1]), np.zeros(cells + 1), "LSODA", times, rtol=1e-7, lband=1, uband=1).y.T
    fields = np.array([celsius(heat) for heat in states])
    lost = sum(
        np.clip((fields - start) / (end - start), 0, 1) @ salt[which] * gas for which, start, end, _, gas in stages
    )
    return fields[:, 0] + 273.15, 1 - lost / (4.75 + 120 * -np.expm1(-7) / 700)


def test_slices_and_a_thermocouple_share_one_profile():
    times = np.arange(0.0, 400, 10)
    front, mass = front_and_mass(times)
    outputs = [{"depth": 0}, {"output": "relative_mass"}, {"output": "effective_heat_capacity"}]
    found = simulated("treated-wood", PINE | {"k1": 120, "k2": -700}, times, outputs)["columns"]
    assert found["temperature"] == pytest.approx(front, abs=1) and found["relative_mass"] == pytest.approx(
        mass, abs=1e-4
    )
    assert found["effective_heat_capacity"][0] == pytest.approx(2300 + 60 * (188 / 0.13206 + 187.5 / 0.13214) / 475)
    slices = pd.DataFrame(
        {"From (mm)": EDGES[:-1], "To (mm)": EDGES[1:], "Salt (kg/m3)": MEANS + np.array([1, -1, 1, -1])}
    )
    experiments = [
        {"file": pd.DataFrame({"Time (s)": times, "Front (K)": front})},
        {"file": slices, "model": "depth-profile"},
    ]
    for used in (experiments[:1], experiments):
        result = fitkit.Study("treated-wood", parameters={"k1": 50, "k2": -300}, setup=PINE, experiments=used).fit()
        assert [own.value for own in result.parameters.values()] == pytest.approx([120, -700], rel=0.03)
        assert "implausible-property" not in {own.code for own in result.warnings}  # a salt has no density


def test_the_uptake_for_a_required_time_and_a_sample_that_never_ignites():
    def events(**setup):
        return simulated("treated-wood", PINE | {"uptake": 0, "ignition": "410 degC"} | setup, [900])["events"]

    assert events(required_time=391.4)["required_uptake"] == pytest.approx(0.1682, rel=0.015)
    assert events(required_time=100)["required_uptake"] == 0
    assert events(required_time=1e5)["required_uptake"] is None
    assert events(ambient="20 degC", alpha=10, emissivity=0.9)["ignition"] is None


def board(**setup):
    experiment = {"times": [0, 900], "observe": [{"depth": 0}, {"output": "mass_per_area"}]}
    return fitkit.Study("treated-wood", setup=PINE | {"uptake": 0.2} | setup, experiments=[experiment]).simulate()


def test_the_limit_on_the_required_uptake_is_stated_when_it_is_met():
    result = board(ignition="410 degC", required_time="20 min", k2=-2000)
    assert [own.message[:28] for own in result.warnings if own.code == "uptake-limit"] == [
        "No uptake up to 0.85 kg/m² h"
    ]
    assert "uptake-limit" not in codes(board(ignition="410 degC", required_time="7 min"))


@pytest.mark.parametrize(("celsius", "water", "first_stage"), [(20, 1, 1), (100, 0.5, 0.25), (110, 0, 0)])
def test_wood_that_starts_hot_holds_only_what_is_left_at_that_temperature(celsius, water, first_stage):
    result = board(initial=f"{celsius} degC", moisture=0.1)
    ammonia = 0.1 * 17.031 / 132.06
    assert result.traces[1].model[0] == pytest.approx(4.95 + 0.475 * water - ammonia * (1 - first_stage), abs=1e-4)
    assert max(abs(own.gap) for own in result.balances) < 1e-6
    assert ("hot-start" in codes(result)) == (celsius > 20)


def test_a_moisture_in_per_cent_with_no_sign_is_refused():
    with pytest.raises(fitkit.InputError, match='moisture must be .* "12 %", not 12'):
        board(moisture=12)


def test_the_users_own_salt_takes_up_its_heat_and_loses_its_gas():
    stages = [{"start": "100 degC", "end": "100.5 degC", "heat": "50 kJ/mol", "releases": "20 g/mol"}]
    own = {"salts": [{"molar_mass": "100 g/mol", "heat_capacity": 100, "stages": stages}], "uptake": 0.5, "k2": 0}
    pulse = {"flux": {"time": [300, 300], "value": [7800, 0]}}
    found = simulated("treated-wood", PINE | own | pulse, [2e4], [{"depth": 0}, {"output": "mass_per_area"}])["columns"]
    assert found["temperature"] == pytest.approx([293.15 + (7800 * 300 - 2.5e5) / (4.75 * 2300 + 500)], abs=0.1)
    assert found["mass_per_area"] == pytest.approx([5.15])


X = np.linspace(0, 10, 80)


@pytest.mark.parametrize("search", ["multi-start", "evolution"])
def test_a_global_search_leaves_a_wrong_minimum_on_any_number_of_cores(search):
    y = 2 * np.sin(5 * X) + np.random.default_rng(0).normal(0, 0.2, 80)
    parameters = {"a": {"value": 1, "min": 0, "max": 5}, "w": {"value": 1, "min": 0.5, "max": 8}}
    study = function_study(lambda x, a, w: a * np.sin(w * x), X, y, parameters)
    result = study.fit(search=search, seed=3, jobs=1)
    assert "further-starts" in {notice.code for notice in study.fit().warnings}  # its start is in a wrong minimum
    assert result.parameters["w"].value == pytest.approx(5, abs=0.02) and "several-optima" not in codes(result)
    assert result.to_dict() == study.fit(search=search, seed=3, jobs=2).to_dict()


def test_optima_that_fit_equally_well_are_reported_but_one_bent_valley_is_not():
    y = 4 * X + np.random.default_rng(0).normal(0, 0.2, 80)
    wide = {"value": 1, "min": -5, "max": 5}
    result = function_study(lambda x, a: a * a * x, X, y, {"a": wide}, search="multi-start").fit()
    assert sorted(own.values["a"] for own in result.optima) == pytest.approx([-2, 2], abs=0.01)
    assert "several-optima" in codes(result) and "Optima" in Path(result.report()).read_text("utf-8")
    positive = {"value": 1, "min": 0.5, "max": 8}
    assert (
        len(function_study(lambda x, a, b: a * b * x, X, y, {"a": positive, "b": positive}).fit(starts=12).optima) == 1
    )
