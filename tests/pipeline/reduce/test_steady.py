"""Steady windows: the search, the test that each must pass, their names and their labels.

The logs are synthetic, and the expected values are those that they were made with.
"""

import shutil

import cryoval
import numpy as np
import pytest
from cryoval.pipeline.base.account import stretches_of
from cryoval.pipeline.store.parquet import open_table
from helpers import REPOSITORY, cli, synthetic
from scipy.signal import lfilter

UNITS = {"time": 'unit = "s"', "wall": 'unit = "K"', "power": 'unit = "W"', "standard_flow": 'unit = "sccm"'}
NITROGEN = """
constants = { fluid = "nitrogen", pressure = "1 atm", standard_temperature = "0 degC", vapor_correction = "applied" }
reductions = [{ model = "insulation.boiloff_log", outputs = { heat_leak = "heat_leak" }, constants = { %s } }]
"""
# 100 sccm of nitrogen is 2.0840e-6 kg/s. Its latent heat is 199.18 kJ/kg, and ρl/(ρl − ρv) is 806.08/801.47.
HEAT = 0.4175


def lagged(levels, lengths, lag, start=290.0, noise=0.02, seed=0):
    keep = np.exp(-1 / lag)
    rises = np.repeat(np.array(levels, dtype=float) - start, lengths)
    scatter = np.random.default_rng(seed).normal(0, noise, len(rises))
    return start + lfilter([0, 1 - keep], [1, -keep], rises) + scatter


def reduced(root, table, interval=60, **columns):
    """The points by name, the findings about them, and what is stored with them."""
    columns.setdefault("time", interval * np.arange(len(next(iter(columns.values())))))
    key = 'key = ["run", "time"]' if "run" in columns else 'key = "time"'
    synthetic(root, columns, "", UNITS, table=key)
    (root / "models/s.toml").unlink()
    with (root / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(f'[tables.p]\nsummarises = "data"\n{table}\n')
    points = cryoval.table("lab/p", workspace=root).set_index("_row")
    findings = cryoval.check(workspace=root).query("table == 'p'")
    return points, findings, open_table(root / "results/tables/lab/p.parquet").info


def label_at(info, time):
    (stretch,) = (x for x in stretches_of(info.accounts) if x.start <= time < x.end)
    return stretch.label


@pytest.mark.parametrize("lengths", [[60] * 5 + [900], [6000] + [60] * 5, [60, 60, 6000, 60, 60, 60]])
def test_short_holds_are_found_beside_a_long_one(tmp_path, lengths):
    levels = [300, 310, 320, 330, 340, 350]
    points, findings, info = reduced(tmp_path, "steady = {}", wall=lagged(levels, lengths, 4))
    assert points["wall"].tolist() == pytest.approx(levels, abs=0.02) and findings.empty
    readings, steps = info.accounts
    assert (readings.entered, steps.entered, steps.used) == (sum(lengths), 6, 6)


def test_small_holds_are_found_after_a_cool_down(tmp_path):
    levels = [4.7, 5.2, 5.7, 6.2, 6.7]
    wall = np.append(lagged([4.2], 600, 30, 294.2, 0.002), lagged(levels, 120, 3, 4.2, 0.002))
    points, findings, _ = reduced(tmp_path, "steady = {}", 5, wall=wall)
    assert points["wall"].tolist() == pytest.approx([4.2, *levels], abs=0.002) and findings.empty


def test_a_step_of_three_times_the_noise_is_found_between_long_holds(tmp_path):
    points, _, _ = reduced(tmp_path, "steady = {}", wall=lagged([300, 300.06, 310], 900, 5))
    assert points["wall"].tolist() == pytest.approx([300, 300.06, 310], abs=0.005)


def test_a_pause_in_a_warm_up_is_no_point(tmp_path):
    """Each rise has a lead-in, is 2.4 time constants long, and has dips at times drawn by lot."""
    generator, time, runs = np.random.default_rng(0), np.arange(600), {"held": lagged([340], 600, 30)}
    for number in range(12):
        dips = sum(2 * np.exp(-(((time - at) / 5) ** 2)) for at in generator.uniform(80, 450, 4))
        runs[f"r{number}"] = (lagged([290, 340], [20, 580], 240, noise=0.15, seed=number) - dips).round(1)
    columns = {"run": np.repeat(list(runs), 600), "time": np.tile(5 * time, len(runs))}
    points, _, info = reduced(tmp_path, "steady = {}", wall=np.concatenate(list(runs.values())), **columns)
    assert points.index.tolist() == ["held"]
    assert {x.row for x in info.remarks if x.check == "unsettled"} == runs.keys() - {"held"}


@pytest.mark.parametrize("lasting", ["10 min", "1 h", "8 h"])
def test_asking_for_a_shortest_window_loses_no_long_plateau(tmp_path, lasting):
    wall = lagged([290, 300], [5, 720], 12, noise=0.05)
    points, findings, _ = reduced(tmp_path, f'steady = {{ lasting = "{lasting}" }}', wall=wall)
    assert points["wall"].tolist() == pytest.approx([300], abs=0.01) and findings.empty


@pytest.mark.parametrize(("period", "on"), [(25, 1), (50, 2), (10, 5)])
def test_a_pulsed_heater_keeps_its_pulses_and_has_a_small_uncertainty(tmp_path, period, on):
    power = 10.0 * (np.arange(3000) % period < on)
    wall = lagged([298], 3000, 150, noise=0.3)
    points, findings, _ = reduced(tmp_path, 'steady = { of = ["wall"] }', 1, wall=wall, power=power)
    assert points["power"].item() == pytest.approx(10 * on / period, abs=0.015)
    assert points["power__u"].item() < 0.02 and findings.empty


def test_the_tutorials_unsettled_run_still_has_a_finding_when_its_window_is_set_by_hand(tmp_path):
    source = shutil.copytree(REPOSITORY / "docs/tutorial/slab-tests", tmp_path / "slab-tests")
    cryoval.add(source, "slab", workspace=tmp_path / "lab")
    manifest = tmp_path / "lab/raw_data/slab/campaign.toml"
    window = 'steady = { windows = [{ run = "R6", from = "100 min", to = "end" }], '
    manifest.write_text(manifest.read_text(encoding="utf-8").replace("steady = { ", window), encoding="utf-8")
    findings = cli("check", "-w", tmp_path / "lab", "--json").json["findings"]
    (finding,) = findings
    assert (finding["check"], finding["row"]) == ("unsteady_window", "R6") and "hot drifts" in finding[
        "message"
    ]


@pytest.mark.parametrize(
    ("window", "check"),
    [
        ('from = "4 h", to = "9 h"', None),
        ('from = "30 min", to = "50 min"', "unsteady_window"),
        ('from = "0 s", to = "2 h"', "unsteady_window"),
        ('from = "7 h", to = "15 h"', "duplicate unsteady_window"),
        ('from = "5 h", to = "302 min"', "short_window"),
    ],
)
def test_a_window_that_is_set_by_hand_is_tested(tmp_path, window, check):
    steady = f"steady = {{ by_step = true, windows = [{{ {window} }}] }}"
    _, findings, info = reduced(tmp_path, steady, wall=lagged([300, 305], 600, 20))
    assert findings["check"].tolist() == (check or "").split()
    assert "set by hand" in {x.label for x in stretches_of(info.accounts)}


@pytest.mark.parametrize("steady", ["{}", '{ windows = [{ from = "4 h" }] }'])
@pytest.mark.parametrize("depth", [3, 0.2])
def test_an_open_door_is_cut_out_with_a_finding(tmp_path, steady, depth):
    door = lagged([0, -depth, 0], [550, 15, 335], 6, start=0, noise=0)
    points, findings, info = reduced(tmp_path, f"steady = {steady}", wall=lagged([300], 900, 15) + door)
    assert points["wall"].tolist() == pytest.approx([300], abs=0.003)
    assert findings["check"].tolist() == ["disturbance"]
    assert [label_at(info, 60 * n) for n in (20, 560)] == ["still settling", "a disturbance"]


def vent_flow(extra=0.0):
    return 100 + np.random.default_rng(0).normal(0, 0.4, 241) + extra


def refill(at, peak=600):
    since = np.arange(241) - at
    return np.where(since < 0, 0, np.where(since < 4, peak, 0.12 * peak * np.exp(-np.abs(since - 4) / 4)))


@pytest.mark.parametrize(
    ("extra", "by_hand"),
    [(refill(165), ""), (refill(230, 30), ""), (refill(90, -60) + refill(180), 'steady_from = "2 h"')],
)
def test_a_refill_is_cut_out_of_a_boil_off(tmp_path, extra, by_hand):
    points, findings, info = reduced(tmp_path, NITROGEN % by_hand, 240, standard_flow=vent_flow(extra))
    assert points["heat_leak"].item() == pytest.approx(HEAT, abs=0.0006)
    assert findings["check"].tolist() == ["disturbance"]
    assert label_at(info, 240 * np.argmax(extra)) == "a disturbance"
    assert sum(x.readings for x in stretches_of(info.accounts)) == info.accounts[0].entered == 241


def test_a_boil_off_window_that_is_set_by_hand_is_tested(tmp_path):
    flow = vent_flow(40 * np.exp(-np.arange(241) / 100))
    _, findings, _ = reduced(tmp_path, NITROGEN % 'steady_from = "8 h"', 240, standard_flow=flow)
    assert findings["check"].tolist() == ["unsteady_window"]


@pytest.mark.parametrize("steady", ['{ windows = [{ from = "4 h", to = "10 h" }] }', "{}"])
def test_a_boil_off_can_be_reduced_within_a_steady_window(tmp_path, steady):
    table = f"steady = {steady}" + NITROGEN % ""
    points, _, _ = reduced(tmp_path, table, 240, standard_flow=vent_flow(refill(165)))
    assert points["heat_leak"].tolist() == pytest.approx([HEAT], abs=0.0006)


def test_a_spike_is_judged_by_the_noise_around_it(tmp_path):
    """The noise is 0.4 % of each flow. Only the quietest log has a spike."""
    flow = np.repeat([100, 150, 200, 10_000], 400) * np.random.default_rng(0).normal(1, 0.004, 1600)
    flow[200] += 8
    columns = {"run": np.repeat(list("ABCD"), 400), "time": np.tile(60 * np.arange(400), 4)}
    synthetic(tmp_path, columns | {"standard_flow": flow}, "", UNITS, table='key = ["run", "time"]')
    assert cryoval.check(workspace=tmp_path)[["check", "line"]].values.tolist() == [["spike", 202]]


STAIRS = lagged([300, 310, 320, 330], [300, 60, 300, 300], 18)  # the second step never settles


@pytest.mark.parametrize(
    ("more", "added"),
    [
        ("", {}),
        (', windows = [{ from = "9 h", to = "10 h" }]', {}),
        (', windows = [{ from = "350 min", to = "359 min" }]', {"p (2)": 310}),
        (', drift = "20 K/h"', {"p (2)": 310}),
        (
            ', windows = [{ from = "3 h", to = "4 h" }, { from = "4 h", to = "290 min" }]',
            {"p from 14400 s": 300},
        ),
    ],
)
def test_a_point_keeps_its_name_and_its_window_whatever_becomes_of_the_others(tmp_path, more, added):
    points, _, _ = reduced(tmp_path, f"steady = {{ by_step = true{more} }}", wall=STAIRS)
    assert points["wall"].to_dict() == pytest.approx({"p": 300, "p (3)": 320, "p (4)": 330} | added, abs=1.5)


def test_a_released_manifest_keeps_its_names_and_is_told_what_its_windows_leave_out(tmp_path):
    points, _, _ = reduced(tmp_path / "a", "steady = {}", wall=STAIRS)
    assert points.index.tolist() == ["p", "p (2)", "p (3)"]
    points, findings, _ = reduced(
        tmp_path / "b", 'steady = { windows = [{ from = "9 h", to = "10 h" }] }', wall=STAIRS
    )
    assert points["wall"].to_dict() == pytest.approx({"p": 320}, abs=0.02)
    assert findings["check"].tolist() == ["plateau_left_out"] and "by_step" in findings["message"].item()


def test_a_plateau_that_the_release_missed_takes_no_released_name(tmp_path):
    """Release 0.2 gave two points for this log: p at 310 K, and p (2) at 330 K."""
    points, _, _ = reduced(tmp_path, "steady = {}", wall=lagged([300, 310, 320, 330], [60, 900, 60, 900], 4))
    expected = {"p from 0 s": 300, "p": 310, "p from 57660 s": 320, "p (2)": 330}
    assert points["wall"].to_dict() == pytest.approx(expected, abs=0.02)


def test_a_long_rest_that_may_be_a_test_point_is_named(tmp_path):
    wall, power = lagged([290, 300], 400, 15), np.repeat([0.0, 2.0], 400)
    assert reduced(tmp_path / "a", "steady = {}", wall=wall)[1]["check"].tolist() == ["at_rest"]
    assert reduced(tmp_path / "b", "steady = {}", wall=wall, power=power)[1].empty


def test_a_short_window_of_a_wandering_channel_has_a_warning(tmp_path):
    wander = lfilter([0.02], [1, -0.98], np.random.default_rng(0).normal(size=180))
    wall = lagged([300, 310, 320], 60, 6, noise=0.005) + wander
    points, findings, _ = reduced(tmp_path, "steady = {}", wall=wall)
    assert set(points.index) == set(findings.query("check == 'short_window'")["row"]) != set()


def test_every_label_is_stored_and_drawn(tmp_path):
    wall = lagged([300, 310, 320, 330], [400, 400, 400, 8], 10).astype(object)
    wall[250:256] += 2
    wall[600:640] = ""
    steady = 'steady = { by_step = true, windows = [{ from = "18 h", to = "19 h" }] }'
    _, findings, info = reduced(tmp_path, steady, wall=wall)
    labels = ["still settling", "settled", "a disturbance", "no data", "set by hand", "too short"]
    assert [label_at(info, 60 * n) for n in (10, 200, 252, 620, 1100, 1204)] == labels
    assert {"disturbance", "no_data"} <= set(findings["check"])
    account = cli("run", "--direct", "-w", tmp_path, "--json").json["accounts"]["lab/p"]
    assert {x["label"] for stage in account["stages"] for x in stage["stretches"]} == set(labels)
    assert "1,208 readings" in account["summary"] and "3 points" in account["summary"]
    report = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert all(f">{label}</text>" in report for label in labels)
