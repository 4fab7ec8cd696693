"""How campaigns are drafted for the insulation models: from a calorimeter's channels to a flux or a conductivity."""

from dataclasses import replace

from ..declare import Assumption, Derivation, Drafting, Quantity
from .common import BOUNDARIES, POSITIVE, THICKNESS, net_heat

# A litre of liquid is 600 to 800 litres of gas, and a boil-off rate is stated in either.
GAS_OR_LIQUID = {
    "standard_flow": (
        r"\b(s(lp?m|lph|ccm|ccs|cf[mh])|nlpm|[sn](m?l|c?m[3³]|m\^3)"
        r"|std|standard|stp|normal|gas|g(n2|h2|he|ox)|vent)\b"
    ),
    "liquid_flow": r"\b(liq|liquid|gal|gp[mh])\b",
}
STANDARD_LITRES = Assumption(
    of="standard_flow",
    mark=r"\b(s(lp?m|lph|ccm|ccs|cf[mh])|nlpm|[sn](m?l|c?m[3³]|m\^3)|std|standard|stp|normal)\b",
    settled_by="standard_pressure",
    says=(
        "is taken as gas at 101325 Pa, but its heading names no standard state. If the meter reads actual volumes, "
        "standard_pressure and standard_temperature must be those of the gas in the meter."
    ),
)
BOILOFF = Drafting(
    reduces="rows",
    measured=("heat_leak", "boiloff_heat"),
    needs={"standard_flow": ("standard_temperature",), "pressure_rate": ("liquid_mass",)},
    derivations=(Derivation("mass_flow", "(initial_mass - final_mass) / duration", of="final_mass"),),
    quantities={
        "initial_mass": Quantity("kg", "of the vessel with its liquid, at the start", bounds=POSITIVE),
        "final_mass": Quantity("kg", "of the vessel with its liquid, at the end", bounds=POSITIVE),
        "duration": Quantity("s", "between the two weighings", bounds=POSITIVE),
    },
    marks=GAS_OR_LIQUID,
    assumes=(STANDARD_LITRES,),
    confirm=("parasitic_heat", "standard_pressure"),
)
BOILOFF_LOG = replace(
    BOILOFF,
    reduces="runs",
    derivations=(),
    quantities={},
    needs={
        "standard_flow": ("standard_temperature",),
        "level": ("cross_section",),
        "pressure varies": ("liquid_mass",),
    },
    confirm=("parasitic_heat", "ullage_volume", "standard_pressure"),
    schema="boiloff_log",
)
HEATED_CALORIMETER = Drafting(reduces="rows", confirm=("parasitic_heat", "lead_resistance"))
HEAT_LEAK = (
    Derivation("heat_leak", model="insulation.boiloff_log"),
    Derivation("heat_leak", model="insulation.boiloff"),
    Derivation("heat_leak", model="insulation.heated_calorimeter"),
)
PERFORMANCE = Drafting(
    reduces="rows",
    measured=("heat_flux", "conductivity", "effective_emittance"),
    derivations=(*HEAT_LEAK, Derivation("thickness", "(outer_diameter - diameter) / 2")),
    quantities={"outer_diameter": Quantity("m", "over the insulation", bounds=POSITIVE)},
    needs={"shape=flat": ("area",), "shape=cylinder": ("diameter", "length"), "shape=sphere": ("diameter",)},
)

SPECIMEN = {
    **BOUNDARIES,
    "thickness": THICKNESS,
    "shields": Quantity("", "the number of reflecting layers", bounds=(1, 1e4)),
    "heat_flux": Quantity("W/m^2", "through the insulation", bounds=POSITIVE),
}
# The flux is worked out beside the conductivity, since it is what a calorimeter's report gives first.
FROM_CALORIMETER = (
    Derivation("heat_flux", model="insulation.performance"),
    Derivation("conductivity", "heat_flux * thickness / (warm_temperature - cold_temperature)"),
)
LAYER_DENSITY = Derivation("layer_density", "shields / thickness")
SLAB = Drafting(
    measured=(("heat_flux", "conductivity"),),
    residual="log",
    derivations=FROM_CALORIMETER[:1],
    schema="insulation_test",
)
FOAM = replace(
    SLAB,
    fit=("room_conductivity",),
    fit_with={"mean_temperature": ("conductivity_slope",)},
    derivations=(
        *SLAB.derivations,
        Derivation("warm_temperature", "mean_temperature + temperature_difference / 2"),
        Derivation("cold_temperature", "mean_temperature - temperature_difference / 2"),
    ),
    quantities={
        "mean_temperature": Quantity("K", "of the specimen", bounds=(1, 1000)),
        "temperature_difference": Quantity(
            "delta_K", "across the specimen. If the file has conductivities, 1 K serves", bounds=POSITIVE
        ),
    },
)
MICROSPHERES = replace(SLAB, fit=("contact_conductivity",))
# Its `pressure` is that of the layer, so it takes no boil-off reduction, whose `pressure` is the tank's.
GAS_LAYER = Drafting(
    fit=("gas_factor",),
    measured=SLAB.measured,
    derivations=(Derivation("heat_flux", "heat_leak / area"),),
    quantities={
        "heat_leak": net_heat("through the layer"),
        "area": Quantity("m^2", "of the layer", bounds=POSITIVE),
    },
)
BLANKET = replace(
    SLAB,
    fit=("conduction_factor", "radiation_factor"),
    derivations=(*SLAB.derivations, LAYER_DENSITY, Derivation("shields", "layer_density * thickness")),
    quantities=SPECIMEN,
    confirm=("gas_pressure", "emissivity"),
)
VARIABLE_DENSITY = replace(BLANKET, derivations=SLAB.derivations, quantities={})
BLANKET_1968 = replace(BLANKET, confirm=("emissivity",))
GAS_PRESSURE = Drafting(
    fit=("vacuum_conductivity", "accommodation"),
    residual="log",
    derivations=(
        *FROM_CALORIMETER,
        LAYER_DENSITY,
        Derivation("mean_temperature", "(warm_temperature + cold_temperature) / 2"),
    ),
    quantities=SPECIMEN,
    schema="insulation_test",
)
HEAT_PATH = Drafting(measured=("heat_leak",), derivations=HEAT_LEAK)
SUPPORT = replace(HEAT_PATH, fit=("conductivity_factor",))
SHADOW_SHIELDS = replace(HEAT_PATH, fit=("emissivity",))
BUDGET = Drafting(
    fit=("workmanship_factor",), measured=(("heat_leak", "boiloff_rate"),), derivations=HEAT_LEAK
)
COOLED_SHIELD = Drafting(
    fit=("effectiveness",), measured=(("boiloff_rate", "heat_leak"), "shield_temperature")
)
COOLED_SHIELDS = replace(COOLED_SHIELD, fit=("blanket_factor",))
LATERAL = Drafting(fit=("tunnelling_factor",), schema="lateral_conduction")
PURGE = Drafting(fit=("dispersion_factor",), measured=(("remaining_fraction", "purge_time"),))
VENTING = Drafting(
    fit=("gap_flow_factor",),
    measured=("gas_pressure",),
    residual="log",
    derivations=(LAYER_DENSITY,),
    quantities={"shields": SPECIMEN["shields"]},
)
