"""Transient conduction through any stack of layers: the mesh, the time steps and the property tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..declare import Array, Impossible
from ..physical import STEFAN_BOLTZMANN
from ..properties import air
from ..signals.history import require_rising
from . import kernel

HOTTEST = 4000.0  # K
REFERENCE = 300.0  # K, at which properties are stated
GRID = np.linspace(0, HOTTEST, 401)
STEPS = 150
EARLY = 1 / 30  # of the run
GRADED_STEPS = 16
HALVINGS = 0.5 ** np.arange(1, 9)
PERFECT_CONTACT = 1e-9  # m² K/W, below which a resistance is lost in rounding


@dataclass(frozen=True)
class PropertyCurve:
    """A property against temperature: straight between its knots, and level beyond them.

    A wall may not go beyond one that `is_tabulated`.
    """

    knots: Array
    values: Array
    is_tabulated: bool = False

    @classmethod
    def line(cls, value: float, slope: float = 0.0) -> Self:
        ends = GRID[[0, -1]]
        return cls(ends, value + slope * (ends - REFERENCE))

    @classmethod
    def through(cls, name: str, temperatures: Array, values: Array) -> Self:
        """From two columns in any order. Empty rows are passed over, and repeats are averaged."""
        if temperatures.shape != values.shape:
            raise Impossible(f"the two columns of the {name} differ in length. Take both from one table.")
        known = np.isfinite(temperatures) & np.isfinite(values)
        knots, places = np.unique(temperatures[known], return_inverse=True)
        if len(knots) < 2 or knots[0] <= 0 or knots[-1] >= HOTTEST:
            raise Impossible(f"the {name} needs values at two or more temperatures from 0 to {HOTTEST:g} K.")
        return cls(knots, np.bincount(places, values[known]) / np.bincount(places), is_tabulated=True)

    def __call__(self, temperature: Array) -> Array:
        return np.interp(temperature, self.knots, self.values)

    def scaled(self, factor: float) -> Self:
        return replace(self, values=factor * self.values)

    def __add__(self, other: "PropertyCurve") -> "PropertyCurve":
        knots = np.union1d(self.knots, other.knots)
        return PropertyCurve(knots, self(knots) + other(knots))

    def integral(self, temperature: Array) -> Array:
        """From the first knot."""
        table = _table(self.knots, self.values)
        below = np.maximum(np.searchsorted(self.knots, temperature) - 1, 0)
        mean = (self.values[below] + self(temperature)) / 2
        return table[below, kernel.INTEGRAL] + (temperature - self.knots[below]) * mean

    def least(self, low: float, high: float) -> float:
        return self(self.knots.clip(low, high)).min()


NOTHING = PropertyCurve.line(0.0)
AIR = PropertyCurve(GRID[1:], air.conductivity(GRID[1:]))


@dataclass(frozen=True)
class Layer:
    """`latent` is what phase changes add to `specific_heat`.

    `gas_share` times the conductivity of air is added to `conductivity`, less as the air thins.
    `contact` is the resistance between it and the layer behind, in m² K/W.
    """

    name: str
    thickness: float
    density: float
    specific_heat: PropertyCurve
    conductivity: PropertyCurve
    cells: int
    gas_share: float = 0.0
    latent: PropertyCurve = NOTHING
    contact: float = 0.0

    def require_physical(self, low: float, high: float) -> None:
        for name, curve in (("specific heat", self.specific_heat), ("conductivity", self.conductivity)):
            if not curve.least(low, high) > 0:
                raise Impossible(
                    f"the {name} of the {self.name} is not above zero at every temperature that it reaches "
                    f"({low:.0f} to {high:.0f} K)."
                )

    def require_tabulated(self, low: float, high: float) -> None:
        for name, curve in (("specific heat", self.specific_heat), ("conductivity", self.conductivity)):
            if curve.is_tabulated and (low < curve.knots[0] - 1 or high > curve.knots[-1] + 1):
                raise Impossible(
                    f"the {self.name} reaches {low:.0f} to {high:.0f} K, and its {name} curve "
                    f"covers only {curve.knots[0]:.0f} to {curve.knots[-1]:.0f} K."
                )


@dataclass(frozen=True)
class Faces:
    """`front` is the absorbed flux, or the temperature if `front_held`. Histories are straight between rows.

    The front loses (`coefficient` + `free_convection` ΔT^⅓) ΔT to a `gas`. `back_coefficient` is 0 for an adiabatic
    back, and infinite for one held at `back`. If `back_limited`, just enough heat is taken to keep it from
    passing `back`. The air in the pores conducts 1/(1 + T/denseness) of what dense air does.
    """

    front: Array
    front_held: bool = False
    emissivity: float = 0.0
    surroundings: float = REFERENCE
    back: Array | float = REFERENCE
    back_coefficient: float = 0.0
    back_limited: bool = False
    denseness: Array | float = 1e30
    coefficient: Array | float = 0.0
    free_convection: float = 0.0
    gas: Array | float = REFERENCE


@dataclass(frozen=True)
class Solution:
    """`temperatures` is (rows, nodes). `faces` holds the nodes on each layer's front and back."""

    depths: Array
    faces: Array
    temperatures: Array
    highest: Array
    lowest: Array
    heats: Array

    def extremes(self, layer: int) -> tuple[float, float]:
        """A layer is at its coldest and hottest on its faces."""
        return self.lowest[self.faces[layer]].min(), self.highest[self.faces[layer]].max()

    def at(self, depth: float) -> Array:
        """The temperature at a depth, by a cubic through its layer's nodes. At a joint, that is the front layer."""
        front, back = self.faces[np.searchsorted(self.depths[self.faces[:-1, 1]], depth * (1 - 1e-12))]
        first = int(np.clip(np.searchsorted(self.depths, depth) - 2, front, back - 3))
        x = self.depths[first : first + 4].tolist()
        weights = [math.prod((depth - b) / (a - b) for b in x if b != a) for a in x]
        return self.temperatures[:, first : first + 4] @ weights


def _table(knots: Array, values: Array) -> Array:
    """For the kernel. The knots run along the last axis of `values`."""
    table, steps = np.zeros((*values.shape, 3)), knots[1:] - knots[:-1]
    lower, upper = values[..., :-1], values[..., 1:]
    table[..., 1:, kernel.INTEGRAL] = np.cumsum(steps * (lower + upper) / 2, axis=-1)
    table[..., kernel.VALUE], table[..., :-1, kernel.SLOPE] = values, (upper - lower) / steps
    return table


def _positive(values: Array) -> Array:
    """A line may cross zero at a temperature that the wall never reaches; `solve` refuses it if it does."""
    return np.maximum(values, 1e-9 * np.abs(values).max(axis=-1, keepdims=True))


def _with_joints(layers: Sequence[Layer]) -> list[Layer]:
    """A contact resistance is a layer with no cells: one link, between two faces."""
    parts = []
    for layer in layers:
        parts.append(layer)
        if layer.contact > PERFECT_CONTACT:
            parts.append(
                Layer("joint", 0, 1, PropertyCurve.line(1), PropertyCurve.line(1 / layer.contact), cells=0)
            )
    return parts


def _mesh(
    layers: Sequence[Layer], initial: float, duration: float, refinement: int
) -> tuple[Array, Array, Array]:
    """Each node's cell width, which is zero on a face, its layer, and the faces of each layer that has cells.

    Cells are even as deep as heat soaks early in the run, and grow beyond. Their number is fixed.
    """
    parts, start = [], np.array(initial)
    for layer in layers:
        diffusivity = layer.conductivity(start) / (layer.density * layer.specific_heat(start))
        soak = np.sqrt(diffusivity * EARLY * duration)
        shares = np.linspace(0, 1, refinement * layer.cells + 1)
        parts.append(np.diff(soak * np.sinh(shares * np.arcsinh(layer.thickness / soak)), prepend=0))
    counts = np.array([len(part) for part in parts])
    owners = np.append(np.repeat(np.arange(len(layers)), counts), len(layers) - 1)
    faces = np.column_stack([counts.cumsum() - counts, counts.cumsum()])
    return np.concatenate([*parts, [0]]), owners, faces[counts > 1]


def _steps(time: Array, steps: int, refinement: int) -> tuple[Array, Array]:
    """The steps' ends, and the row at each or -1. They depend on the times alone, so slopes stay smooth."""
    gaps = np.diff(time)
    counts = np.ceil(steps * np.maximum(gaps / gaps.sum(), 1 / len(gaps)) - 1e-9).astype(int)
    counts[0] = max(counts[0], GRADED_STEPS)
    counts *= refinement
    gap = np.repeat(np.arange(len(gaps)), counts)
    share = (np.arange(len(gap)) + 1 - (np.cumsum(counts) - counts)[gap]) / counts[gap]
    # A long gap usually follows a corner in the heating. A long first step would ring, so it is halved often.
    is_long = counts >= GRADED_STEPS * refinement
    ends = time[gap] - time[0] + np.where(is_long[gap], share**2, share) * gaps[gap]
    halves = (time[:-1] - time[0] + np.multiply.outer(HALVINGS, gaps / counts**2))[:, is_long].ravel()
    ends, first = np.unique(np.concatenate([[0], ends, halves]), return_index=True)
    return ends, np.concatenate([[0], np.where(share == 1, gap + 1, -1), np.full(len(halves), -1)])[first]


def _nodes(layers: Sequence[Layer], widths: Array, owners: Array, initial: float) -> Array:
    nodes = np.zeros(len(widths), kernel.NODE)
    nodes["layer"], nodes["width"] = owners, widths
    lengths = (widths[1:] + widths[:-1]) / 2
    nodes["reach"][:-1] = 1 / np.where(lengths > 0, lengths, 1)  # a joint's conductivity is its conductance
    nodes["gas_reach"] = nodes["reach"] * np.array([layer.gas_share for layer in layers])[owners]
    nodes["temperature"] = nodes["lowest"] = nodes["highest"] = initial
    return nodes


def _tables(layers: Sequence[Layer], initial: float) -> tuple[Array, ...]:
    """Knots that all layers share, and on them the capacity, conductivity, air's, and latent capacity."""
    curves = [curve for layer in layers for curve in (layer.specific_heat, layer.conductivity, layer.latent)]
    knots = np.unique(np.concatenate([GRID, *(curve.knots for curve in curves)]))
    latent = np.array([layer.density * layer.latent(knots) for layer in layers])
    capacity = _positive(np.array([layer.density * layer.specific_heat(knots) for layer in layers]) + latent)
    enthalpy = _table(knots, capacity)
    for table in enthalpy:  # it counts from the initial state
        j = np.searchsorted(knots, initial) - 1
        (below, value, slope), d = table[j], initial - knots[j]
        table[:, kernel.INTEGRAL] -= below + d * (value + slope * d / 2)
    conductivity = _positive(np.array([layer.conductivity(knots) for layer in layers]))
    return knots, enthalpy, _table(knots, conductivity), _table(knots, AIR(knots)), _table(knots, latent)


def solve(
    layers: Sequence[Layer],
    time: Array,
    initial: float,
    faces: Faces,
    refinement: int = 1,
    steps: int = STEPS,
) -> Solution:
    """Follow a wall from a uniform temperature at the first time. Raises Impossible."""
    require_rising(time, 2)
    for layer in layers:
        layer.require_physical(initial, initial)
    if layers[-1].contact:
        raise Impossible(
            f"the {layers[-1].name} has a contact resistance and no layer behind it. Use back_coefficient."
        )
    parts = _with_joints(layers)
    widths, owners, face_nodes = _mesh(parts, initial, time[-1] - time[0], refinement)
    nodes, (ends, rows) = _nodes(parts, widths, owners, initial), _steps(time, steps, refinement)

    def stepped(history: Array | float) -> Array:
        return np.interp(ends, time - time[0], history) if np.ndim(history) else np.full(len(ends), history)

    temperatures, heats = np.empty((len(time), len(nodes))), np.zeros((len(time), len(kernel.HEATS)))
    temperatures[0] = initial
    heats[0, kernel.LATENT] = sum(
        one.thickness * one.density * one.latent.integral(np.array(initial))
        for one in layers
        if one.latent is not NOTHING
    )
    histories = (faces.front, faces.back, faces.denseness, faces.coefficient, faces.gas)
    converged = kernel.compiled()(
        *_tables(parts, initial),
        nodes,
        np.array([ends, *map(stepped, histories)], dtype=float),
        rows,
        bool(faces.front_held),
        float(faces.emissivity * STEFAN_BOLTZMANN),
        float(faces.surroundings) ** 4,
        float(faces.free_convection),
        float(faces.back_coefficient),
        bool(faces.back_limited),
        temperatures,
        heats,
    )
    solution = Solution(
        widths.cumsum() - widths / 2, face_nodes, temperatures, nodes["highest"], nodes["lowest"], heats
    )
    for number, layer in enumerate(layers):
        layer.require_physical(*solution.extremes(number))
    if not (converged and np.isfinite(heats).all() and solution.highest.max() < HOTTEST):
        raise Impossible(
            f"the wall has no solution from 0 to {HOTTEST:g} K. Check the heating and each layer's properties."
        )
    for number, layer in enumerate(layers):
        layer.require_tabulated(*solution.extremes(number))
    return solution
