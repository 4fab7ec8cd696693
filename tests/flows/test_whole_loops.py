"""Three whole campaigns by the command line alone: add, run, accept, add more, gate, and predict.

Each is a page of the manual, which has its synthetic data and says what they were made with.
"""

import re

import pytest
from helpers import cli, follow


@pytest.fixture
def loop(tmp_path, monkeypatch):
    """Follow a page, and check that each figure which it prints in bold was printed by a command."""
    monkeypatch.chdir(tmp_path)

    def followed(page):
        text, said = follow(page, tmp_path)
        quoted = re.findall(r"\*\*(\d.*?)\*\*", text)
        assert len(quoted) > 1 and [figure for figure in quoted if figure not in said] == [], said
        return " ".join(said.split())

    return followed


def accepted_interval(said, constant):
    low, high = re.search(rf"version 1, accepted .*? {constant} \S+ ± \S+ (\S+) to (\S+)", said).groups()
    return float(low), float(high)


def predicted_interval(said, output):
    low, high = re.search(rf"{output} \S+ \((\S+) to (\S+)\)", said).groups()
    return float(low), float(high)


def test_a_frost_chamber_and_a_second_laboratory_that_fails_the_gate(loop, tmp_path):
    said = loop("chamber-campaign.md")
    low, high = accepted_interval(said, "mass_transfer_factor")
    assert low < 0.9 < high < 1 and "Gate: failed (5 new rows" in said
    assert float(re.search(r"b gives mass_transfer_factor = (\S+)", said)[1]) == pytest.approx(1.1, abs=0.03)
    report = (tmp_path / "lab/results/report.html").read_text(encoding="utf-8")
    assert "0.903 ± 0.016" in report and "1.115 ± 0.010" in report
    conditions = ("air_temperature=8 degC", "relative_humidity=85 %", "mass_transfer_factor=0.9")
    truth = cli(
        "predict", "frost.heat_balance", "--rig", "thick-panel", *conditions, "-w", "lab", "--json"
    ).json
    low, high = predicted_interval(said, "frost_mass_rate")
    assert low < truth["outputs"]["frost_mass_rate"]["value"] < high


def test_a_boiloff_calorimeter_and_a_second_batch_that_passes(loop):
    said = loop("calorimeter-campaign.md")
    low, high = accepted_interval(said, "room_conductivity")
    assert 0.021 < low < 0.022 < high < 0.023 and "Gate: passed (3 new rows" in said
    assert "read from 'Vent flow (sccm)'" in said
    truth = (0.022 + 7.63e-5 * ((300 + 77.4) / 2 - 300)) * (300 - 77.4) / 0.020  # Fourier's law
    low, high = predicted_interval(said, "heat_flux")
    assert 0.95 * truth < low < truth < high < 1.05 * truth


def test_a_closed_tank_and_later_runs_that_pass(loop):
    from CoolProp.CoolProp import PropsSI

    said = loop("tank-campaign.md")
    low, high = accepted_interval(said, "warm_fraction")
    assert 0.28 < low < 0.3 < high < 0.32 and "Gate: passed (3 new rows" in said
    # The truth is CoolProp's own flash of the vapour and 0.3 of the liquid, after 30 W for six hours.
    volumes = {0: 0.5 * 0.8 * 0.3, 1: 0.5 * 0.2}
    masses = {q: volume * PropsSI("D", "P", 102e3, "Q", q, "N2") for q, volume in volumes.items()}
    energy = sum(mass * PropsSI("U", "P", 102e3, "Q", q, "N2") for q, mass in masses.items()) + 30 * 6 * 3600
    mass = sum(masses.values())
    truth = PropsSI("P", "D", mass / sum(volumes.values()), "U", energy / mass, "N2") - 102e3
    low, high = predicted_interval(said, "pressure_rise")
    assert 0.9 * truth < low < truth < high < 1.1 * truth
