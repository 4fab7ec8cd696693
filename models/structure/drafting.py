"""How campaigns are drafted for the models of hot structure."""

from ..declare import Derivation, Drafting, Quantity

MELTING = ("latent_heat", "onset_temperature", "peak_temperature", "effective_specific_heat")
DSC = Drafting(
    reduces="both",
    measured=MELTING,
    derivations=(Derivation("heat_flow", "specific_heat_flow * sample_mass"),),
    quantities={"specific_heat_flow": Quantity("W/kg", "the signal for each unit of the sample's mass")},
    confirm=("scan", "scan_number"),
    schema="dsc_scan",
)
CALORIMETER = Drafting(
    reduces="both", measured=MELTING, confirm=("scan_number",), schema="structure_calorimeter"
)
SENSORS = (1, 2, 3, 4)
WALL = Drafting(
    fit=("insulation_conductivity",),
    measured=(
        "back_temperature",
        "bond_temperature",
        "surface_temperature",
        *(f"temperature_{number}" for number in SENSORS),
    ),
    needs={
        "insulation_conductivity": ("insulation_thickness", "insulation_density", "insulation_specific_heat"),
        "gas_temperature": ("front_coefficient",),
        **{f"temperature_{number}": (f"depth_{number}",) for number in SENSORS},
    },
    confirm=("flux", "back", "emissivity"),
)
HEAT_PIPE = Drafting(
    fit=("permeability", "pore_radius"), measured=("dryout_power",), schema="structure_dryout"
)
HEAT_PIPE_SKIN = Drafting(fit=("conductivity",), measured=("midway_temperature",))
HEAT_PIPE_TEMPERATURE = Drafting(fit=("emissivity",), measured=("operating_temperature",))
COOLED_SKIN = Drafting(fit=("conductivity",), measured=("peak_temperature", "root_temperature"))
COOLING_LOOP = Drafting(fit=("pump_efficiency",), measured=("pump_power",))
COOLING_WATER = Drafting(fit=("evaporation_efficiency",), measured=("water_used",))
HEAT_SINK = Drafting(fit=("heat_load", "carry_over"))
WAX = Drafting(fit=("latent_heat",), measured=(("heat_absorbed", "effective_specific_heat"),))
