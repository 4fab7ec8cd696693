"""How campaigns are drafted for the tank models."""

from dataclasses import replace

from ..declare import Derivation, Drafting, Quantity
from .quantities import POSITIVE

INITIAL_ULLAGE = (
    Derivation("initial_ullage", "initial_ullage_volume / volume"),
    Derivation("initial_ullage", "1 - initial_fill"),
)
ULLAGE = {
    "initial_ullage_volume": Quantity("m^3", "of the gas space before the drain", bounds=POSITIVE),
    "initial_fill": Quantity("", "the fraction of the volume that is liquid before the drain", bounds=(0, 1)),
}
ULLAGE_AFTER_DRAIN = Drafting(reduces="rows", derivations=INITIAL_ULLAGE, quantities=ULLAGE)
EXPULSION = Drafting(
    fit=("wall_factor",),
    measured=("pressurant_mass",),
    residual="log",
    derivations=(
        *INITIAL_ULLAGE,
        Derivation("final_ullage", "initial_ullage + expelled_volume / volume", of="expelled_volume"),
        Derivation("final_ullage", "initial_ullage + drain_rate * duration / volume", of="drain_rate"),
        Derivation("final_ullage", model="tank.ullage_after_drain"),
        Derivation("final_ullage", "1 - final_fill"),
        Derivation("pressurant_mass", "mean_pressurant_flow * duration"),
    ),
    quantities=ULLAGE
    | {
        "expelled_volume": Quantity("m^3", "of the liquid that is expelled", bounds=POSITIVE),
        "mean_pressurant_flow": Quantity("kg/s", "over the whole drain", bounds=POSITIVE),
        "drain_rate": Quantity("m^3/s", "of the liquid", bounds=POSITIVE),
        "final_fill": Quantity(
            "", "the fraction of the volume that is liquid after the drain", bounds=(0, 1)
        ),
    },
    needs={"insulation_thickness": ("insulation_conductivity",)},
    confirm=("shape", "dome_ratio", "initial_pressure", "ramp_time", "hold_time", "outside_heat_flux"),
    schema="tank_expulsion",
)
CONSTANT_H = replace(EXPULSION, fit=("h",))
EPSTEIN = replace(EXPULSION, fit=(), needs={}, confirm=("shape", "dome_ratio", "outside_heat_flux"))
EXPULSION_HISTORY = Drafting(
    fit=("wall_factor",),
    measured=(("total_mass", "pressurant_flow"), "gas_temperature", "wall_temperature"),
    derivations=INITIAL_ULLAGE,
    quantities=ULLAGE,
    needs={**EXPULSION.needs, "drain_rate": ("initial_ullage",), "gas_temperature": ("depth",)},
    confirm=("shape", "dome_ratio", "outside_heat_flux"),
)
WALL_COEFFICIENT = Drafting(fit=("c1", "b1"), measured=("heat_transfer_coefficient",))

# The rise is compared, since an error of half the rise is only a few percent of the pressure.
SEALED = Drafting(
    measured=("pressure_rise",),
    derivations=(
        Derivation("pressure_rise", "pressure - initial_pressure"),
        Derivation("pressure_rise", "final_pressure - initial_pressure"),
        Derivation("initial_pressure", summary="first", of="pressure"),
        Derivation("fill_fraction", "1 - ullage_fraction"),
        Derivation("fill_fraction", "1 - initial_ullage"),
        Derivation("fill_fraction", "liquid_volume / volume"),
        Derivation("fill_fraction", "1 - ullage_volume / volume"),
        Derivation("heat_leak", "heat_flux * wall_area"),
    ),
    quantities={
        "start_time": Quantity("s", "at which the vent was closed"),
        "log_time": Quantity("s", "as the log's clock has it"),
        "final_pressure": Quantity("Pa", "absolute, at the end of the test", bounds=POSITIVE),
        "ullage_fraction": Quantity("", "of the volume that is gas", bounds=(0, 1)),
        "initial_ullage": Quantity("", "the fraction of the volume that is gas at first", bounds=(0, 1)),
        "liquid_volume": Quantity("m^3", "when the vent is closed", bounds=POSITIVE),
        "ullage_volume": Quantity("m^3", "when the vent is closed", bounds=POSITIVE),
        "heat_flux": Quantity("W/m^2", "the mean over the whole wall", bounds=POSITIVE),
        "wall_area": Quantity("m^2", "of the whole tank, to which heat_flux refers", bounds=POSITIVE),
    },
    schema="tank_lockup",
)
# The closed tank has a rise_rate of its own among its outputs.
MIXED_LOCKUP = replace(
    SEALED,
    derivations=(*SEALED.derivations, Derivation("pressure_rise", "rise_rate * time")),
    quantities={**SEALED.quantities, "rise_rate": Quantity("Pa/s", "the mean since the vent was closed")},
)
LOCKUP = replace(MIXED_LOCKUP, fit=("warm_fraction",))
CLOSED = replace(
    SEALED,
    fit=("feed_share",),
    measured=(("pressure_rise", "rise_rate", "vent_time"),),
    needs={
        **dict.fromkeys(
            ("pressure_rise", "surface_temperature", "liquid_temperature", "ullage_temperature"), ("time",)
        ),
        "rise_rate": ("vent_pressure",),
        "vent_time": ("vent_pressure",),
    },
    confirm=("shape", "dome_ratio"),
)
