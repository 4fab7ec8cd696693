"""How campaigns are drafted for the frost models."""

from dataclasses import replace

from ..declare import Derivation, Drafting, Quantity

POSITIVE = (0, float("inf"))
BALANCE_NOISE = 1e-3  # kg, by which a tared balance may read below zero before there is frost
WEIGHED = {
    "collected_mass": Quantity("kg", "of the frost that was weighed", bounds=POSITIVE),
    "area": Quantity("m^2", "on which that frost grew", bounds=POSITIVE),
}
PER_AREA = Derivation("frost_mass", "collected_mass / area")
DENSITY = Derivation("frost_density", "frost_mass / frost_thickness")
LAYER = WEIGHED | {
    "frost_mass": Quantity("kg/m^2", "of frost on a unit of area", bounds=POSITIVE),
    "frost_thickness": Quantity("m", bounds=POSITIVE),
}
CHAMBER = ("cryogen_temperature", "height", "pressure", "wind_speed", "solar_flux")

HEAT_BALANCE = Drafting(
    fit=("mass_transfer_factor",),
    measured=("frost_mass_rate", "surface_temperature"),
    # Frost never stops growing, so a log of its mass gives a slope, in which a tare does not matter.
    derivations=(
        Derivation("frost_mass_rate", "collected_mass_rate / area"),
        Derivation("frost_mass_rate", summary="slope", of="frost_mass"),
        Derivation("frost_mass_rate", "frost_mass / time"),
        Derivation("collected_mass_rate", summary="slope", of="collected_mass"),
        Derivation("collected_mass_rate", summary="slope", of="panel_mass"),
        PER_AREA,
        Derivation("collected_mass", "panel_mass_after - panel_mass_before"),
    ),
    quantities=LAYER
    | {
        "time": Quantity("s", "for which the frost grew", bounds=POSITIVE),
        "start_time": Quantity("s", "at which frost began to grow"),
        "collected_mass": replace(WEIGHED["collected_mass"], bounds=(-BALANCE_NOISE, float("inf"))),
        "collected_mass_rate": Quantity("kg/s", "of the frost on the whole area", bounds=POSITIVE),
        "panel_mass_before": Quantity("kg", "without frost", bounds=POSITIVE),
        "panel_mass_after": Quantity("kg", "with all its frost", bounds=POSITIVE),
        "panel_mass": Quantity("kg", "with its frost, as a load cell logs it"),
    },
    confirm=CHAMBER,
    schema="frost_chamber",
)
# Magnus's formula over water, with the constants of Alduchov and Eskridge (1996).
SATURATED = "610.94 * exp(17.625 * ({0} - 273.15) / ({0} - 30.11))"
HEAT_BALANCE_1982 = Drafting(
    derivations=(
        Derivation("vapor_pressure", f"relative_humidity * {SATURATED.format('air_temperature')}"),
        Derivation("vapor_pressure", SATURATED.format("dew_point")),
    ),
    measured=HEAT_BALANCE.measured,
    quantities={
        "relative_humidity": Quantity("", "over liquid water", bounds=(0, 1)),
        "dew_point": Quantity("K", bounds=(190, 330)),
    },
    schema="frost_chamber",
)
GROWTH = replace(
    HEAT_BALANCE,
    measured=("frost_mass", ("frost_thickness", "frost_depth_rate"), "foam_surface_temperature"),
    derivations=(PER_AREA,),
    quantities=WEIGHED,
)
MELTING = Drafting(
    fit=("solar_absorptivity",),
    measured=("melting_time",),
    derivations=(PER_AREA,),
    quantities=WEIGHED,
    confirm=CHAMBER,
    schema="frost_chamber",
)
RUNNING_WATER_ICE = Drafting(
    fit=("foam_conductivity_factor",), measured=(("ice_thickness", "ice_mass"),), confirm=CHAMBER
)
PLATE = Drafting(
    fit=("transfer_factor", "density_at_freezing", "humidity_exponent"),
    measured=("frost_thickness", ("frost_mass", "frost_density")),
    residual="log",
    derivations=(PER_AREA, Derivation("length", "sqrt(area)")),
    quantities=WEIGHED,
    confirm=("pressure", "wind_speed"),
    schema="frost_plate",
)
PLATE_CORRELATIONS = replace(PLATE, fit=(), derivations=(PER_AREA,), confirm=("pressure",))
DENSITY_LINE = Drafting(
    fit=("density_at_freezing", "density_slope"), derivations=(DENSITY, PER_AREA), quantities=LAYER
)
DENSITY_HAYASHI = replace(DENSITY_LINE, fit=("density_at_freezing", "density_exponent"))
CONDUCTIVITY = replace(DENSITY_LINE, fit=("conductivity_factor",))
