"""The figures of docs/tanks.md, each beside its baseline.

    python benchmarks/tank.py [numerics | report | reference | speed]...

`reference` needs CRYOVAL_REFERENCE_DATA, the folder of other people's measurements.
"""

import math
import os
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

import cryoval
import numpy as np
import pandas as pd
from cryoval.models.customary import BTU, FOOT, INCH, POUND, PSI, RANKINE
from cryoval.models.properties.fluids import constant, lookup
from cryoval.models.properties.solids import SPECIFIC_HEAT
from cryoval.models.tank.closed import closed
from cryoval.models.tank.expulsion import INPUTS, RAMP_STEPS, expulsion, schedule_of
from cryoval.models.tank.history import expulsion_history
from cryoval.models.tank.quantities import PARAMETERS
from cryoval.models.tank.simulation import SimulatedRun, simulate
from scipy.optimize import brentq

REPOSITORY = Path(__file__).resolve().parent.parent
CHECKS = ("pressure_error", "grid_correction")

# Tank C at the conditions of test 130-6, from 5 to 95 % ullage.
TANK_C: dict[str, Any] = {
    "propellant": "oxygen", "pressurant": "oxygen", "pressure": 47 * PSI, "inlet_temperature": 540 * RANKINE,
    "diameter": 6.5 * FOOT, "volume": 1396 * FOOT**3, "initial_ullage": 0.05, "final_ullage": 0.95, "duration": 150,
    "wall_material": "ss304", "wall_thickness": 0.0312 * FOOT, "distributor_area": 2.1 * FOOT**2,
}  # fmt: skip
AS_TESTED = TANK_C | {"prepressurant": "helium", "outside_heat_flux": 13 * BTU / 60 / FOOT**2}
HELIUM = {"pressurant": "helium", "pressure": 30 * PSI, "inlet_temperature": 560 * RANKINE}
CASES: dict[str, dict[str, Any]] = {
    "tank C, oxygen alone": TANK_C,
    "tank C, test 130-6": AS_TESTED,
    "tank C, test 130-15": AS_TESTED | HELIUM,
    "spheroid, helium, with a hold": TANK_C | HELIUM | {
        "shape": "spheroid", "diameter": 260 * INCH, "volume": 1511 * FOOT**3, "wall_material": "al6061",
        "wall_thickness": 0.003, "duration": 478, "hold_time": 60,
    },
    "small hydrogen tank": TANK_C | {
        "propellant": "parahydrogen", "pressurant": "hydrogen", "pressure": 160 * PSI, "diameter": 27 * INCH,
        "volume": 29 * FOOT**3, "initial_ullage": 0.2, "final_ullage": 0.9, "duration": 275, "b1": 0, "d1": 0,
    },
}  # fmt: skip
TEST_BED: dict[str, Any] = {
    "propellant": "parahydrogen", "volume": 18.09, "diameter": 3.05, "wall_material": "al5083",
    "wall_thickness": 0.01336, "fill_fraction": 0.9, "initial_pressure": 111500, "heat_leak": 54.1,
}  # fmt: skip


def solve(case: dict[str, Any], **options: Any) -> SimulatedRun:
    row = {name: math.nan if q.default is None else q.default for name, q in INPUTS.items()} | case
    return simulate(schedule_of(row), row, **options)


def closure(case: dict[str, Any]) -> tuple[float, float]:
    """Relative errors of mass and energy, with the ullage weighed afresh by CoolProp and not the solver's tables.

    The case must start saturated at one atmosphere. Energy is relative to the heat and work that the gas gave.
    """
    run = solve(case)
    end, gas, (vapor, other) = run.ledgers[-1], run.gas, run.fluids
    volumes = gas["volume"] * case["final_ullage"] * case["volume"] / gas["volume"].sum()
    x, mass, energy = gas["vapor"] / (gas["vapor"] + gas["other"]), 0.0, 0.0
    shares = [(vapor, x)] if vapor == other else [(vapor, x), (other, 1 - x)]
    states = [
        _gas(fluid, np.maximum(share, 1e-9) * end["pressure"], gas["temperature"]) for fluid, share in shares
    ]
    moles = volumes / sum(share * state[0] for (_, share), state in zip(shares, states, strict=True))
    moles *= end["pressure"] / (8.314462618 * gas["temperature"])
    for (fluid, share), (_, enthalpy) in zip(shares, states, strict=True):
        mass += (moles * share).sum() * constant("molar_mass", fluid)
        energy += (moles * share * enthalpy).sum()
    energy -= end["pressure"] * volumes.sum()
    first = case["initial_ullage"] * case["volume"] * lookup("D", "P", 101325, "Q", 1, vapor)
    mass_in = first + end["admitted"] - end["wall_condensed"] - end["surface_condensed"]
    given = end["wall_heat"] + end["liquid_heat"] + end["work"]
    energy_in = (
        first * lookup("U", "P", 101325, "Q", 1, vapor) + end["inlet_enthalpy"] - end["condensate_enthalpy"]
    )
    return float(mass / mass_in - 1), float((energy - energy_in + given) / given)


def _gas(fluid: str, pressure: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Z and molar enthalpy. Vapour under its dew point is carried on from there, as in the model."""
    dew = lookup("T", "P", np.maximum(pressure, 1.01 * constant("ptriple", fluid)), "Q", 1, fluid)
    warm = np.fmax(temperature, dew + 0.01)
    z, h, cp = (lookup(name, "P", pressure, "T", warm, fluid) for name in ("Z", "Hmolar", "Cpmolar"))
    return z, h + cp * (temperature - warm)


def doubling(case: dict[str, Any]) -> dict[str, float]:
    coarse, fine = (expulsion(**case, resolution=resolution) for resolution in (1, 2))
    trace = 1e-3 * coarse["total_mass"]  # whose relative error means nothing
    return {
        name: float(fine[name] / coarse[name] - 1)
        for name in coarse
        if coarse[name] != 0
        and name not in CHECKS
        and (name != "wall_condensed_mass" or coarse[name] > trace)
    }


def without_mass_transfer(case: dict[str, Any]) -> float:
    """The mass for the drain, on one grid."""
    admitted = solve(case, mass_transfer=False).ledgers["admitted"]
    return admitted[-1] - admitted[RAMP_STEPS]


def already_pressurized(case: dict[str, Any]) -> dict[str, Any]:
    """The case as `fixed_grid` takes it: with a flat lid, no ramp, and Nein and Thompson's wall."""
    start = {"initial_pressure": case["pressure"], "liquid_temperature": 90.19, "ramp_time": 1e-3}
    return case | start | {"dome_ratio": 0, "form": "nein_thompson"}


def fixed_grid(case: dict[str, Any], perfect: bool = False, lid: bool = True) -> float:
    """The same mass by another method, which shares no code with the solver: upwind cells that stay put.

    For one gas over liquid oxygen in a steel tank, from 5 to 95 % ullage. It is extrapolated from two grids.
    """
    gas, pressure, radius = case["pressurant"], case["pressure"], case["diameter"] / 2
    first = float(lookup("T", "P", pressure, "Q", 1, gas)) + 0.02 if gas == "oxygen" else 90.19
    grid = np.linspace(85, case["inlet_temperature"], 200)
    warm = np.maximum(grid, first)
    rho, enthalpy, cp, k, mu = (lookup(name, "P", pressure, "T", warm, gas) for name in "DHCLV")
    rho, enthalpy = rho * warm / grid, enthalpy + cp * (grid - warm)
    if perfect:
        rho, cp, enthalpy = rho[-1] * grid[-1] / grid, np.full_like(cp, cp[-1]), cp[-1] * grid
    swelling = np.gradient(np.log(rho), enthalpy)
    free = 0.13 * k / FOOT * (9.80665 * FOOT**3 * cp * rho**2 / (grid * mu * k)) ** 0.333
    jet = 0.06 * k[-1] / radius * (radius / (case["distributor_area"] * mu[-1])) ** 0.8
    jet *= (mu[-1] * cp[-1] / k[-1]) ** 0.333
    steel = 7900 * case["wall_thickness"] * SPECIFIC_HEAT["ss304"](np.minimum(grid, 300))

    def drained(cells: int, parts: int = 4) -> float:
        volume, dt = case["volume"] / cells, case["duration"] / (0.9 * cells * parts)
        height = volume / (np.pi * radius**2)
        left = np.exp(-0.00117 * radius**2 * height * (np.arange(cells) + 0.5) / FOOT**3)
        held, wall = np.full(cells, np.interp(first, grid, enthalpy)), np.full(cells, 90.19)
        total, flow = 0.0, rho[-1] * volume / (parts * dt)
        for n in range(cells // 20 + 1, cells - cells // 20 + 1):
            held[n - 1] = held[n - 2]
            for part in range(parts):
                temperature, density, swell, still = (
                    np.interp(held[:n], enthalpy, values) for values in (grid, rho, swelling, free)
                )
                drop, rise = temperature - wall[:n], np.append(enthalpy[-1], held[: n - 1]) - held[:n]
                flux = (still * np.abs(drop) ** 0.333 + jet * flow**0.8 * left[:n]) * drop
                area = 2 * np.pi * radius * height * np.append(np.ones(n - 1), (part + 0.5) / parts)
                area[0] += lid * np.pi * radius**2
                heat, entering, flow = flux * area, np.empty(n), density[-1] * volume / (parts * dt)
                for i in reversed(range(n)):  # continuity, from the surface up
                    flow = entering[i] = (flow - swell[i] * heat[i]) / (1 - swell[i] * rise[i])
                mass = density * volume * np.append(np.ones(n - 1), (part + 1) / parts)
                held[:n] += dt * (entering * rise - heat) / mass
                wall[:n] += dt * flux / np.interp(wall[:n], grid, steel)
                total += flow * dt
        return total

    return 2 * drained(200) - drained(100)


def numerics() -> None:
    for name, case in CASES.items():
        mass, energy = closure(case)
        print(f"{name}: mass closes to {mass:+.3%} and energy to {energy:+.3%} (target 0.1 %)")
        moves = ", ".join(f"{key} {move:+.2%}" for key, move in doubling(case).items())
        print(f"    doubling the grid (target 0.5 % in pressurant_mass): {moves}")
    for name, case in CASES.items():
        for key in ("film_coefficient", "stable_factor"):
            masses = expulsion(**case, **{key: PARAMETERS[key].default * np.array([0.5, 1, 2])})[
                "pressurant_mass"
            ]
            half, _, twice = masses / masses[1] - 1
            print(f"{name}: half and twice {key} move pressurant_mass by {half:+.1%} and {twice:+.1%}")
    for name, case in (("oxygen", TANK_C), ("helium", TANK_C | HELIUM)):
        masses = {
            "by default": expulsion(**case)["pressurant_mass"],
            "with the measured outside heat": expulsion(
                **case, outside_heat_flux=AS_TESTED["outside_heat_flux"]
            )["pressurant_mass"],
            "without mass transfer": without_mass_transfer(case),
            "and with a flat lid, no ramp and the 1965 form": without_mass_transfer(
                already_pressurized(case)
            ),
            "that on a fixed grid": fixed_grid(case),
            "there with a perfect gas": fixed_grid(case, perfect=True),
            "or with no heat to the lid": fixed_grid(case, lid=False),
        }
        print(f"tank C, lb of {name}: " + ", ".join(f"{key} {m / POUND:.1f}" for key, m in masses.items()))
    print(f"By default {expulsion(**TANK_C)['condensed_fraction']:.0%} of the oxygen condenses")


def profile(case: dict[str, Any]) -> dict[str, np.ndarray]:
    """The ullage at the end of the drain, from the top to just above the liquid."""
    tank = {
        name: value for name, value in case.items() if name not in ("duration", "final_ullage", "pressure")
    }
    surface = solve(case).shape.depth(0.95 * case["volume"])
    depth = np.append([0, 0], np.linspace(0, 0.999 * surface, 100))
    times = np.append([0, 30], np.full(100, 30 + case["duration"]))
    pressure, ullage = (
        np.interp(times, [0, 30], [101325, case["pressure"]]),
        np.where(times > 30, 0.95, case["initial_ullage"]),
    )
    log = expulsion_history(
        time=times, depth=depth, pressure=pressure, ullage=ullage, liquid_temperature=90.19, **tank
    )
    return {"height": surface - depth[2:], **{name: values[2:] for name, values in log.items()}}


def sag(temperatures: np.ndarray) -> float:
    """How far the middle of a profile lies under the straight line between its ends, as a share of their span."""
    return 0.5 - (temperatures[len(temperatures) // 2] - temperatures[-1]) / (
        temperatures[0] - temperatures[-1]
    )


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = cryoval.init(folder, examples=True)
        tests = pd.concat([cryoval.table(f"nein-1965/tank-{tank}", workspace=root) for tank in "abcde"])
        study = cryoval.table("nein-1965/figure40", workspace=root).set_index("case")
        for name, fit in cryoval.fit(
            "tank-synthetic-calorimeter", "tank-synthetic-rake", workspace=root
        ).items():
            found = {key: np.round([p.value, *p.interval], 4).tolist() for key, p in fit.parameters.items()}
            print(f"{name}, made with b1 = 0.08 and c1 = 0.11: {found}")
    print("Measured condensation: 5 to 10 % in tank C (130-…), over 30 % in tank E (187260)")
    print(
        tests[["test", "pressurant_mass", "collapse_factor", "condensed_fraction", "inlet_froude"]]
        .round(3)
        .to_string(index=False)
    )
    oxygen, helium = profile(AS_TESTED), profile(AS_TESTED | HELIUM)
    sags = sag(oxygen["gas_temperature"]), sag(helium["gas_temperature"])
    print(
        f"Sag of the profile: {sags[0]:.2f} with oxygen (about linear), {sags[1]:.2f} with helium (concave)"
    )
    print(
        f"Under helium, measured: oxygen after/before {0.77 / 0.73:.2f}, and 6 % of it 10 ft above the liquid"
    )
    for change in ({}, {"stable_factor": 0.135}, {"form": "nein_thompson"}):
        case = AS_TESTED | HELIUM | {"initial_ullage": 0.06} | change  # which holds the measured 0.73 lb-mol
        vapor, end = solve(case).ledgers["vapor_mass"], profile(case)
        share = np.interp(10 * FOOT, end["height"][::-1], end["vapor_fraction"][::-1])
        print(
            f"    {change or 'by default'}: {vapor[-1] / vapor[0]:.2f} and {share:.1%}, "
            f"with {expulsion(**case)['pressurant_mass'] / POUND:.1f} lb of helium"
        )
    print("Fig. 40 (the report: inlet temperature matters most)")
    print(study[["mean_ullage_temperature", "pressurant_mass"]].round(0).to_string())
    row = study.loc["helium"]
    given, target = (
        {name: row[name] for name in INPUTS if name in row},
        study["mean_ullage_temperature"].iloc[0],
    )
    inlet = brentq(
        lambda t: expulsion(**given | {"inlet_temperature": t})["mean_ullage_temperature"] - target, 400, 890
    )
    print(f"Helium needs an inlet {inlet / row['inlet_temperature']:.2f} times as hot (the report: 1.1)")


def reference() -> None:
    if not (data := os.environ.get("CRYOVAL_REFERENCE_DATA")):
        print("CRYOVAL_REFERENCE_DATA is not set, so the hydrogen tests are skipped.")
        return
    sys.path.append(str(REPOSITORY / "evidence"))
    from make_evidence import points, workspace

    with tempfile.TemporaryDirectory() as folder:
        root = workspace(Path(data), Path(folder))
        studies = ("sphere", "cone", "each-tank-left-out", "straight-pipes", "three-tanks")
        for study, score in cryoval.score(*studies, workspace=root).items():
            print(
                f"\n{study}:",
                {key: np.round([p.value, *p.interval], 4).tolist() for key, p in score.parameters.items()},
            )
            rows = points(root, study).dropna(subset="measured").set_index(["table", "output", "row"])
            errors = rows.filter(["published", "fitted", "held_out"]).div(rows["measured"], axis=0) - 1
            print((100 * errors).dropna(axis=1).round(1).add_suffix(", % off").to_string())


def speed() -> None:
    for name, case in list(CASES.items())[:3]:
        expulsion(**case)
        best = min(timeit.repeat(lambda case=case: expulsion(**case), number=5, repeat=5)) / 5
        print(f"{name}: {1e3 * best:.1f} ms (target 50 ms; plain NumPy with one gas, about 120 ms)")
    closed(**TEST_BED, time=86400)
    best = min(timeit.repeat(lambda: closed(**TEST_BED, time=86400), number=5, repeat=5)) / 5
    print(f"A closed tank for a day: {1e3 * best:.1f} ms (target 50 ms)")
    with tempfile.TemporaryDirectory() as folder:
        root = cryoval.init(folder, examples=True)
        study = next((root / "models").rglob("tank-synthetic-rake.toml"))
        study.write_text(
            study.read_text(encoding="utf-8") + "beta = { min = 0, max = 0.5 }\n", encoding="utf-8"
        )
        cryoval.check(workspace=root)
        start = time.perf_counter()
        score = cryoval.score(study.stem, workspace=root)[study.stem]
        took = time.perf_counter() - start
    print(
        f"Fitting {', '.join(score.parameters)}, with profiles and {score.hold_out}: {took:.0f} s (target 60 s)"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (numerics, report, reference, speed)}
    for chosen in sys.argv[1:] or parts:
        print(f"\n== {chosen}")
        parts[chosen]()
