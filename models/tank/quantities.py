"""The inputs and constants that the tank models share."""

import numpy as np

from ..customary import FOOT, PSI
from ..declare import Quantity
from ..physical import ATMOSPHERE, GRAVITY
from ..properties.fluids import FLUIDS
from .tables import WALLS

SOURCE = "Nein and Thompson, NASA TM X-53165 (1965)"
BOTH_FORMS = (
    f"{SOURCE}, equations (2) and (4) to (14), and Table III. The layered form is ours; see docs/tanks.md"
)
POSITIVE = (0, np.inf)
COEFFICIENT = "W/(m^2*K)"
PROPELLANTS = tuple(fluid for fluid in FLUIDS if fluid != "helium")

SHAPE = {
    "diameter": Quantity("m", "inside", bounds=(0.01, 100), valid=(0.3, 6.7)),
    "volume": Quantity("m^3", "of the whole tank", bounds=(1e-6, 1e6)),
    "shape": Quantity(default="cylinder", choices=("cylinder", "spheroid")),
    "dome_ratio": Quantity(
        "",
        "a cylinder's dome height over its radius; 0 is flat",
        default=0.5,
        origin="assumed",
        bounds=(0, 2),
    ),
}
TANK = {
    "propellant": Quantity(choices=PROPELLANTS),
    "pressurant": Quantity(choices=FLUIDS),
    "prepressurant": Quantity(about="used until draining starts", default="same", choices=("same", *FLUIDS)),
    **SHAPE,
    "wall_material": Quantity(choices=tuple(WALLS)),
    "wall_thickness": Quantity("m", "with baffles and ribs spread over it", bounds=(1e-6, 1)),
    "distributor_area": Quantity(
        "m^2",
        "through which the pressurant enters; else distributor_share",
        optional=True,
        bounds=(1e-8, np.inf),
    ),
    "liquid_temperature": Quantity(
        "K", "else saturated at the first pressure", optional=True, bounds=(1, 400)
    ),
    "lid_temperature": Quantity(
        "K", "of wall and gas at the top, at the start; else the liquid's", optional=True, bounds=(4, 900)
    ),
    "insulation_thickness": Quantity("m", "outside the wall", default=0, bounds=(0, 10)),
    "insulation_conductivity": Quantity(
        "W/(m*K)", "needed with a thickness", optional=True, bounds=(1e-9, 1e3)
    ),
    "min_flow": Quantity("kg/s", "through the valve when shut", default=0, bounds=POSITIVE),
    "max_flow": Quantity(
        "kg/s", "through the valve when open; else no limit", optional=True, bounds=POSITIVE
    ),
    "resolution": Quantity(
        "", "multiplies the numbers of steps and nodes", default=1, bounds=(0.5, 8), valid=(1, 8), method=True
    ),
}
FORM = {
    "form": Quantity(
        about="of the physics at the wall and the surface",
        default="layered",
        former="nein_thompson",
        choices=("layered", "nein_thompson"),
        method=True,
    )
}
# These may vary in time, in the model that takes histories.
CONDITIONS = {
    "pressure": Quantity("Pa", "absolute, in the ullage", bounds=(1, np.inf), valid=(1e5, 161 * PSI)),
    "inlet_temperature": Quantity("K", "of the pressurant", bounds=(1, 900), valid=(145, 535)),
    "acceleration": Quantity("m/s^2", "along the axis", default=GRAVITY, bounds=(0, 1000), valid=(9, 60)),
    "outside_heat_flux": Quantity(
        "W/m^2", "into the whole wall; none by default", default=0, bounds=(0, 1e6)
    ),
    "outside_coefficient": Quantity(
        COEFFICIENT,
        "from the ambient; else none on a bare wall, and unlimited on insulation",
        optional=True,
        bounds=(0, 1e6),
    ),
    "ambient_temperature": Quantity("K", default=294.0, origin="assumed", bounds=(1, 2000)),
}
SCHEDULE = {
    "initial_ullage": Quantity("", "as a fraction of the volume", bounds=(1e-3, np.inf), valid=(0.02, 0.3)),
    "final_ullage": Quantity("", "as a fraction of the volume", bounds=POSITIVE),
    "duration": Quantity("s", "of the drain", bounds=(1e-3, np.inf), valid=(130, 480)),
    "initial_pressure": Quantity(
        "Pa", "before the ramp", default=ATMOSPHERE, origin="assumed", bounds=(1, np.inf)
    ),
    "ramp_time": Quantity("s", "of pre-pressurization", default=30, origin="assumed", bounds=(1e-3, np.inf)),
    "hold_time": Quantity("s", "at pressure, before the drain", default=0, bounds=POSITIVE),
}

TANK_C = {  # at about the conditions of test 130-6
    "propellant": "oxygen", "pressurant": "oxygen", "pressure": 47 * PSI, "inlet_temperature": 300, "diameter": 1.98,
    "volume": 39.5, "wall_material": "ss304", "wall_thickness": 0.0095, "initial_ullage": 0.05,
}  # fmt: skip
DRAIN = {"final_ullage": 0.95, "duration": 150}

FREE = {
    "c1": Quantity("", "free convection of heat, (2), (4) and (9)", default=0.13, bounds=POSITIVE),
    "c4": Quantity("", "its exponent", default=0.333, bounds=(0, 0.6)),
}
FORCED = {
    "b1": Quantity("", "forced convection at the wall, (5)", default=0.06, bounds=POSITIVE),
    "b2": Quantity("", "its Reynolds exponent", default=0.8, bounds=(0.1, 1.5)),
    "b3": Quantity("", "its Prandtl exponent", default=0.333, bounds=(0, 1)),
    "beta": Quantity("1/m^3", "β_w/r² of (14): 0.00117 in feet", default=0.00117 / FOOT**3, bounds=POSITIVE),
}
# The geometric mean of the diffusers of the report's tanks A, C, D and E, which run from 1.7 to 6.3 %.
DISTRIBUTOR_SHARE = Quantity(
    "",
    "of the tank's cross-section, where distributor_area is not given",
    default=0.033,
    origin="assumed",
    spread=0.7,
    bounds=(1e-6, 1),
)
PARAMETERS = {
    "wall_factor": Quantity(
        "",
        "on free convection at the wall, in the layered form; Churchill and Chu's 0.105 over c1",
        default=0.81,
        bounds=POSITIVE,
    ),
    "stable_factor": Quantity(
        "",
        "Nu/Ra^¼ above and below the surface, in the layered form; McAdams's",
        default=0.27,
        bounds=POSITIVE,
    ),
    "distributor_share": DISTRIBUTOR_SHARE,
    **FREE,
    **FORCED,
    "c6": Quantity("", "free convection of mass, (11)", default=0.13, bounds=POSITIVE),
    "c8": Quantity("", "its exponent", default=0.333, bounds=(0, 0.6)),
    "d1": Quantity("", "forced convection at the surface, (6) and (12)", default=0.06, bounds=POSITIVE),
    "d2": Quantity("", "its Reynolds exponent", default=0.8, bounds=(0.1, 1.5)),
    "d3": Quantity("", "its Prandtl or Schmidt exponent", default=0.333, bounds=(0, 1)),
    "ek": Quantity("W/(m*K)", "EK₀: conductivity added to the gas by stirring", default=0, bounds=POSITIVE),
    "ed": Quantity("m^2/s", "ED₀: diffusivity added by stirring", default=0, bounds=POSITIVE),
    "ek_liquid": Quantity("W/(m*K)", "EK₀ for the liquid under the surface", default=0, bounds=POSITIVE),
    "beta_s_ratio": Quantity("", "β_s/β_w, for the surface", default=1, bounds=POSITIVE),
    "beta_g_ratio": Quantity("", "β_g/β_w, taken to be the decay of ek", default=1, bounds=POSITIVE),
    "beta_i_ratio": Quantity("", "β_i/β_w, taken to be the decay of ed", default=1, bounds=POSITIVE),
    "beta_l": Quantity("1/m", "β_L, taken to be the decay of ek_liquid", default=0, bounds=POSITIVE),
    "film_coefficient": Quantity(
        COEFFICIENT, "of condensate on the wall; 0 for none", default=2000, origin="assumed", bounds=POSITIVE
    ),
    "surface_layer": Quantity(
        "",
        "depth of gas that the surface sees, in diameters, in Nein and Thompson's form",
        default=0.1,
        origin="assumed",
        bounds=(0.01, 10),
    ),
}

EQUATION = (
    "h = wall_factor c1 k [g cp ρ² |ΔT|/(T μ k)]^c4 + b1 (k/r) (r Ṁ/(A_D μ))^b2 Pr^b3 exp(−β r² Z) at the wall; "
    "Nu = stable_factor Ra^¼, and what buoyancy leaves of the forced part (d1 to d3), at the surface"
)
LIMITS = (
    "One-dimensional: no slosh, and no jet into the liquid, which an inlet_froude over 15 warns of. "
    "A condensed_fraction beyond a quarter either way is outside what measured masses check. "
    "With two gases the mass transfer is rough. The liquid does not boil. "
    "A large pressure_error means that the set pressure was not held, and a large grid_correction that "
    "resolution must be raised."
)
