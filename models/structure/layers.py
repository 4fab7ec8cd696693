"""The layers of a wall: five named ones, any of which may be absent, and behind them any number from a table."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..declare import Array, Impossible, Quantity, Values
from ..signals.history import is_given
from . import POSITIVE, wax
from .conduction import GRID, NOTHING, REFERENCE, Layer, PropertyCurve

# From front to back, with the cells that each gets.
LAYERS = {"insulation": 48, "bond": 6, "structure": 4, "pcm": 16, "backing": 4}
BARE = 10  # times the cells in a wall with no insulation, whose gradients and melting front are steep
EDGE = 1e-3  # K, over which a measured curve joins the specific heat outside it
PROPERTIES = {
    "thickness": Quantity("m", "without it the layer is absent", optional=True, bounds=(0, 10)),
    "density": Quantity("kg/m^3", optional=True, bounds=POSITIVE),
    "specific_heat": Quantity("J/(kg*K)", "at 300 K", optional=True, bounds=POSITIVE),
    "specific_heat_slope": Quantity("J/(kg*K^2)", optional=True),
    "conductivity": Quantity("W/(m*K)", "at 300 K", optional=True, bounds=POSITIVE),
    "conductivity_slope": Quantity("W/(m*K^2)", optional=True),
    "contact_resistance": Quantity("m^2*K/W", "to the layer behind", optional=True, bounds=(0, np.inf)),
}
EXTRAS = {
    "insulation": ("insulation_radiation", "half_pressure"),
    "pcm": tuple(wax.SHELLWAX),
}
TABLE_CELLS, MOST_LAYERS = 32, 50
TABLE = {
    "layer_number": Quantity("", "of each row of a table of layers, from the front"),
    "layer_thickness": Quantity("m", "in one or more of the layer's rows"),
    "layer_density": Quantity("kg/m^3", "likewise"),
    "layer_contact_resistance": Quantity("m^2*K/W", "likewise, to the layer behind; else none"),
    "layer_temperature": Quantity("K", "at which the next two hold; a single value of either is constant"),
    "layer_conductivity": Quantity("W/(m*K)"),
    "layer_specific_heat": Quantity("J/(kg*K)"),
}
PARAMETERS = {
    **{f"{layer}_{name}": quantity for layer in LAYERS for name, quantity in PROPERTIES.items()},
    "insulation_radiation": Quantity(
        "W/(m*K^4)", "adds this times T³ − (300 K)³", optional=True, bounds=(0, np.inf)
    ),
    "half_pressure": Quantity(
        "Pa", "at which pore air conducts half, at 300 K", optional=True, bounds=POSITIVE
    ),
    "porosity": Quantity("", "of the insulation", default=0.9, origin="assumed", bounds=(0, 1)),
    "conductivity_factor": Quantity("", "times all of the insulation's", default=1, bounds=POSITIVE),
    **{name: replace(quantity, default=None, optional=True) for name, quantity in wax.SHELLWAX.items()},
    "scaled_layer": Quantity("", "the layer_number that the next two apply to", optional=True, count=True),
    "layer_conductivity_factor": Quantity("", "times its conductivity", default=1, bounds=POSITIVE),
    "layer_specific_heat_factor": Quantity("", "times its specific heat", default=1, bounds=POSITIVE),
}
CURVES = {
    "conductivity_curve_temperature": Quantity("K"),
    "conductivity_curve": Quantity("W/(m*K)", "of the insulation, as from a hot plate"),
    "specific_heat_curve_temperature": Quantity("K"),
    "specific_heat_curve": Quantity("J/(kg*K)", "of the insulation"),
    "pcm_curve_temperature": Quantity("K"),
    "pcm_curve": Quantity("J/(kg*K)", "effective specific heat; pcm_specific_heat holds beyond its ends"),
    **TABLE,
}


def _curve(key: str, given: Values) -> PropertyCurve | None:
    name, temperatures, values = key.replace("_", " "), given[f"{key}_temperature"], given[key]
    if temperatures is None and values is None:
        return None
    if temperatures is None or values is None:
        raise Impossible(f"the {name} needs both of its columns under curves: temperatures and values.")
    return PropertyCurve.through(name, temperatures, values)


def _line(name: str, given: Values) -> PropertyCurve:
    if not is_given(given[name]):
        raise Impossible(f"{name} is needed, since that layer has a thickness.")
    return PropertyCurve.line(given[name], slope if is_given(slope := given[f"{name}_slope"]) else 0.0)


def _insulation_conductivity(given: Values, measured: PropertyCurve | None) -> PropertyCurve:
    """Without the gas in its pores."""
    if measured is None:
        radiation = np.nan_to_num(given["insulation_radiation"]) * (GRID**3 - REFERENCE**3)
        measured = _line("insulation_conductivity", given) + PropertyCurve(GRID, radiation)
    elif any(
        is_given(given[f"insulation_{name}"]) for name in ("conductivity", "conductivity_slope", "radiation")
    ):
        raise Impossible(
            "the insulation has a conductivity curve, so give or fit only its conductivity_factor."
        )
    return measured.scaled(given["conductivity_factor"])


def _insulation_specific_heat(given: Values, measured: PropertyCurve | None) -> PropertyCurve:
    if measured is None:
        return _line("insulation_specific_heat", given)
    if is_given(given["insulation_specific_heat"]) or is_given(given["insulation_specific_heat_slope"]):
        raise Impossible("the insulation has a specific heat curve, so leave out insulation_specific_heat.")
    return measured


def _latent(given: Values, measured: PropertyCurve | None) -> PropertyCurve:
    """What the phase changes add to the layer's specific heat."""
    peaks = {name: given[name] for name in wax.SHELLWAX}
    if measured is not None:
        if given["pcm_material"] != "other" or any(map(is_given, peaks.values())):
            raise Impossible(
                "the pcm has a specific heat curve, so leave out pcm_material and its melting constants."
            )
        if not measured.values.min() > 0:
            raise Impossible(
                "the pcm curve must be above zero: it is the whole specific heat, not only the peak."
            )
        excess = measured.values - _line("pcm_specific_heat", given)(measured.knots)
        ends = measured.knots[[0, -1]] + [-EDGE, EDGE]
        return PropertyCurve(np.concatenate([ends[:1], measured.knots, ends[1:]]), np.pad(excess, 1))
    if given["pcm_material"] == "shellwax_700":
        peaks = {
            name: value if is_given(value) else wax.SHELLWAX[name].default for name, value in peaks.items()
        }
    if not is_given(peaks["latent_heat"]):
        raise Impossible("the pcm needs latent_heat, a pcm_material, or a specific heat curve.")
    return wax.excess_specific_heat(**peaks)  # pyright: ignore[reportArgumentType]


def _named(given: Values) -> Iterator[Layer]:
    """Those that are present."""
    conductivity, heat, melting = (
        _curve(f"{key}_curve", given) for key in ("conductivity", "specific_heat", "pcm")
    )
    implied = {
        "insulation": conductivity or heat or given["conductivity_factor"] != 1,
        "pcm": melting or given["pcm_material"] != "other",
    }
    for name, cells in LAYERS.items():
        thickness, density = given[f"{name}_thickness"], given[f"{name}_density"]
        own = [f"{name}_{part}" for part in PROPERTIES] + list(EXTRAS.get(name, ()))
        if not is_given(thickness) and (implied.get(name) or any(is_given(given[key]) for key in own)):
            raise Impossible(f"{name}_thickness is needed, since that layer has properties. It may be zero.")
        if not thickness > 0:
            continue
        if not is_given(density):
            raise Impossible(f"{name}_density is needed, since that layer has a thickness.")
        is_insulation = name == "insulation"
        has_air = is_insulation and is_given(given["half_pressure"])
        yield Layer(
            name,
            thickness,
            density,
            _insulation_specific_heat(given, heat)
            if is_insulation
            else _line(f"{name}_specific_heat", given),
            _insulation_conductivity(given, conductivity)
            if is_insulation
            else _line(f"{name}_conductivity", given),
            cells=cells if given["insulation_thickness"] > 0 else BARE * cells,
            gas_share=given["conductivity_factor"] * given["porosity"] if has_air else 0.0,
            latent=_latent(given, melting) if name == "pcm" else NOTHING,
            contact=contact if is_given(contact := given[f"{name}_contact_resistance"]) else 0.0,
        )


def _from_rows(name: str, rows: dict[str, Array]) -> Layer:
    def stated(column: str) -> Array:
        values = np.unique(rows[column][~np.isnan(rows[column])])
        if not (len(values) and values[0] > 0):
            raise Impossible(f"{name} needs a {column} above zero.")
        return values

    def single(column: str) -> float:
        if len(values := stated(column)) > 1:
            raise Impossible(f"{name} has more than one {column}.")
        return values[0]

    def curve(column: str) -> PropertyCurve:
        if len(values := stated(column)) == 1:
            return PropertyCurve.line(values[0])
        if np.isnan(rows["layer_temperature"][~np.isnan(rows[column])]).any():
            raise Impossible(f"{name} has several values of {column}, so each needs a layer_temperature.")
        return PropertyCurve.through(f"{column} of {name}", rows["layer_temperature"], rows[column])

    has_joint = np.nan_to_num(rows["layer_contact_resistance"]).any()
    return Layer(
        name,
        single("layer_thickness"),
        single("layer_density"),
        curve("layer_specific_heat"),
        curve("layer_conductivity"),
        cells=TABLE_CELLS,
        contact=single("layer_contact_resistance") if has_joint else 0.0,
    )


def _tabulated(given: Values) -> Iterator[Layer]:
    columns = {name: given[name] for name in TABLE if given[name] is not None}
    numbers = columns.get("layer_number", np.array([]))
    if any(column.shape != numbers.shape for column in columns.values()) or np.isnan(numbers).any():
        raise Impossible("the layer_ curves must be columns of one table, with a layer_number in every row.")
    if len(distinct := np.unique(numbers)) > MOST_LAYERS:
        raise Impossible(f"the table has {len(distinct)} layers, and the limit is {MOST_LAYERS}.")
    conducting, storing = given["layer_conductivity_factor"], given["layer_specific_heat_factor"]
    if (is_given(given["scaled_layer"]) or conducting != 1 or storing != 1) and given[
        "scaled_layer"
    ] not in distinct:
        raise Impossible("scaled_layer must be the layer_number to which the layer's factors apply.")
    for number in distinct:
        rows = {name: columns.get(name, np.nan * numbers)[numbers == number] for name in TABLE}
        layer = _from_rows(f"layer {number:g}", rows)
        if number == given["scaled_layer"]:
            layer = replace(
                layer,
                conductivity=layer.conductivity.scaled(conducting),
                specific_heat=layer.specific_heat.scaled(storing),
            )
        yield layer


def layers_of(given: Values) -> list[Layer]:
    """From front to back."""
    if not (layers := [*_named(given), *_tabulated(given)]):
        raise Impossible(
            f"the wall has no layer. Give a thickness to one of {', '.join(LAYERS)}, or a table of layers."
        )
    return layers
