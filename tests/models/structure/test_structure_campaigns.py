"""The bundled hot-structure campaigns and studies."""

import cryoval
import pytest
import synthetic_panel
from helpers import REPOSITORY, cli, write
from wall_cases import PANEL


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    files = {f"models/{path.name}": path for path in (REPOSITORY / "models/structure").glob("*.toml")}
    for campaign in ("mdc-1972", "synthetic-panel"):
        files |= {
            path.relative_to(REPOSITORY): path for path in (REPOSITORY / "raw_data" / campaign).iterdir()
        }
    return write(
        tmp_path_factory.mktemp("structure"), {name: path.read_bytes() for name, path in files.items()}
    )


def test_the_general_checks_find_the_reports_errors_and_nothing_else(workspace):
    result = cli("check", "-w", workspace, "--json")
    findings = result.json["findings"]
    assert result.status == 0 and all(finding["acknowledged"] for finding in findings)
    findings = [finding for finding in findings if finding["campaign"] == "mdc-1972"]
    # Each was worked again from the printed table; the manifest gives the arithmetic.
    assert sorted((f["table"], f["check"], f["value"]) for f in findings) == sorted(
        [
            (f"fig{n}", "total", v)
            for n, v in {13: "6,320", 16: "19.03", 36: "1485", 39: "-1.23", 143: "4.94"}.items()
        ]
        + [("fig85", "two_units", v) for v in ("32.8", "279")]
        + [("fig95", "two_units", v) for v in ("0.380", "2.84", "66.2", "26.1", "0.217", "26.0")]
        + [("fig98", "two_units", f"{v} × 10³") for v in ("1.60", "1.19", "1.67")]
        + [("fig137", "two_units", v) for v in ("5.92", "1136", "1136", "1136")]
        + [("fig137", "angle", "79")]
    )


def test_figure_85_is_reproduced_and_not_called_validation(workspace):
    (score,) = cli("score", "heat-sink-aluminum", "-w", workspace, "--json").json["studies"]
    assert score["evidence"] == "design" and "no validation" in score["summary"]
    assert score["parameters"]["carry_over"]["value"] == pytest.approx(0.48, abs=0.005)  # an independent fit
    for initial, printed in ((40, 8.35), (90, 9.03), (140, 10.04)):
        conditions = {"maximum_temperature": "350 degF", "initial_temperature": f"{initial} degF"}
        found = cryoval.predict(
            "structure.heat_sink", conditions, study="heat-sink-aluminum", workspace=workspace
        )
        assert found.outputs["unit_weight"].value == pytest.approx(printed * 4.88243, rel=0.007)


@pytest.mark.parametrize(
    ("study", "truth"),
    [
        (
            "panel-conductivity",
            {name: PANEL[name] for name in ("insulation_conductivity", "insulation_radiation")},
        ),
        ("slug-heat-flux", {"heat_flux_factor": synthetic_panel.FLUX_FACTOR}),
        (
            "heat-pipe-wick",
            {"permeability": synthetic_panel.PERMEABILITY, "pore_radius": synthetic_panel.PORE_RADIUS},
        ),
    ],
)
def test_synthetic_tests_give_back_their_constants(workspace, study, truth):
    fit = cryoval.fit(study, workspace=workspace, quick=True)[study]
    assert fit.evidence == "synthetic" and fit.parameters.keys() == truth.keys()
    for name, value in truth.items():
        low, high = fit.parameters[name].interval
        assert 0.85 * value < low < value < high < 1.15 * value, name


def test_the_synthetic_calorimeters_give_back_their_heats(workspace):
    wax, slug = (cryoval.table(f"synthetic-panel/{name}", workspace=workspace) for name in ("wax", "slug"))
    assert wax["latent_heat"].item() == pytest.approx(PANEL["latent_heat"], rel=0.002)
    ratio = (slug["measured_flux"] / slug["heat_flux"])[slug["time"] >= 2]
    assert ratio.mean() == pytest.approx(synthetic_panel.FLUX_FACTOR, rel=0.01)
