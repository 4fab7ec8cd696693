"""Fitted constants with their covariance and the model's scatter: all that a prediction needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from ....models.declare import Array
from ..records import Calibrated
from ..solver.problem import inverse


def root_of(covariance: Array) -> Array:
    """R with R Rᵀ = `covariance`, whatever the units of its rows. What is negative by rounding is dropped."""
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    sizes = np.where(sizes > 0, sizes, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return sizes[:, None] * vectors * np.sqrt(values.clip(0))


@dataclass(frozen=True)
class Component:
    """What one estimated variance adds to the constants' covariance and to each output's scatter.

    One that `is_stated` is an uncertainty with degrees of freedom, and not the scatter about the fit. Its `scatter`
    is then its typical part in the error of a measurement.
    """

    root: Array
    scatter: Array
    degrees_of_freedom: float
    is_stated: bool = False

    @property
    def covariance(self) -> Array:
        return self.root @ self.root.T


@dataclass(frozen=True)
class FittedConstants:
    """`scatter` is a variance for each output, on the scale of its residuals.

    The covariance is held as `root`, with a row for each constant and a column for each independent error. Where
    the constants nearly cancel, as in a polynomial, the matrix itself would give variances that are rounding error.

    `sensitivities` holds the effect of each shared error on the constants, with the sign turned. That is how
    much of the error the fit has taken up.
    """

    theta: Array
    scale: Array
    root: Array
    scatter: Array
    components: tuple[Component, ...]
    sensitivities: Mapping[str, Array]

    @property
    def covariance(self) -> Array:
        return self.root @ self.root.T

    def without(self, moves: Iterable[Array]) -> "FittedConstants":
        """Without the part of the covariance that comes from errors which move the constants by so much."""
        if not (len(self.theta) and len(moves := list(moves))):
            return self
        taken = inverse(self.root) @ np.transpose(moves)
        values, vectors = np.linalg.eigh(np.eye(len(taken)) - taken @ taken.T)
        return replace(self, root=self.root @ vectors * np.sqrt(values.clip(0)))

    @staticmethod
    def of_nothing() -> "FittedConstants":
        """For a model with its published constants."""
        return FittedConstants(np.empty(0), np.empty(0), np.empty((0, 0)), np.empty(0), (), {})

    @staticmethod
    def restored(fit: Calibrated) -> tuple["FittedConstants", dict[str, int]]:
        """A stored calibration for a new test, and the place of each constant in it."""
        stored, grouped = fit.calibration, fit.calibration.grouped
        names, count = stored.names + grouped, len(stored.names)

        if stored.roots:
            roots = [np.array(root) for root in (stored.roots.root, *stored.roots.components)]
        else:
            matrices = (stored.covariance, *(component.covariance for component in stored.components))
            roots = [root_of(np.reshape(matrix, (count, count))) for matrix in matrices]
        root, *of_components = (np.pad(root, (0, len(grouped))) for root in roots)

        sensitivities = {
            f"constant {name}": np.array(error.moves) for name, error in stored.constant_errors.items()
        }
        for source in stored.sources:
            sensitivities[source.key] = sensitivities.get(source.key, 0) + np.array(source.moves)
        known = FittedConstants(
            np.array(
                [parameter.value for parameter in fit.parameters.values()][:count] + [0.0] * len(grouped)
            ),
            np.array(stored.scale + [stored.scale[stored.names.index(name)] for name in grouped]),
            root,
            np.array([(s.between_rows, s.between_groups) for s in fit.scatter.values()], dtype=float) ** 2
            @ [1, 1],
            tuple(
                Component(own, np.array(c.scatter), c.freedom, c.is_stated)
                for own, c in zip(of_components, stored.components, strict=True)
            ),
            {key: np.pad(sensitivity, (0, len(grouped))) for key, sensitivity in sensitivities.items()},
        )
        places = {name: place for place, name in enumerate(names)}
        unseen = np.arange(len(names)) >= count
        for place in np.flatnonzero(unseen):
            if prior := stored.priors[stored.names.index(names[place])]:
                known.theta[place] = prior[0]
                known.root[place, place - len(names)] = prior[1]
                unseen[place] = False
        return known.for_unseen_levels(names, unseen), places

    def variance(
        self, slopes: Array, stated: Array | float = 0.0, scatter: bool = True
    ) -> tuple[Array, Array]:
        """The variance of quantities with these slopes in the constants, and its degrees of freedom.

        The degrees of freedom are Welch and Satterthwaite's (JCGM 100, G.4.1). Those of the scatter are multiplied
        by its share of the variance: it is found by subtracting the stated variance from the observed one, so it
        is less well known than their formula supposes.
        """

        def part(root: Array, own: Array) -> Array:
            return ((slopes @ root) ** 2).sum(axis=-1) + (own if scatter else 0)

        total = np.maximum(part(self.root, self.scatter) + stated, 0)
        of_stated, of_scatter, estimated = np.zeros((3, *np.shape(total)))
        with np.errstate(all="ignore"):
            for component in self.components:
                share = np.minimum(part(component.root, component.scatter) / total, 1)
                if component.is_stated:
                    of_stated = of_stated + share**2 / component.degrees_of_freedom
                else:
                    of_scatter = of_scatter + share**2 / component.degrees_of_freedom
                    estimated = estimated + share
            welch_sum = np.nan_to_num(of_stated) + np.nan_to_num(of_scatter / np.minimum(estimated, 1))
            return total, 1 / np.maximum(welch_sum, 1e-9)

    def for_output(self, chosen: Array) -> "FittedConstants":
        """With the scatter of the one output that is chosen, or of none."""
        components = tuple(replace(c, scatter=c.scatter[chosen].sum()) for c in self.components)
        return replace(self, scatter=self.scatter[chosen].sum(), components=components)

    def of_constants(self) -> tuple[Array, Array]:
        """Each constant's standard error and coverage factor."""
        variance, degrees_of_freedom = self.variance(np.eye(len(self.theta)), scatter=False)
        return np.sqrt(variance), coverage_factor(degrees_of_freedom)

    def for_unseen_levels(self, names: list[str], unseen: Array) -> "FittedConstants":
        """A per-group constant of a group that was not fitted is the others' mean, give or take their spread."""
        matrix, added = np.eye(len(names)), np.zeros(len(names))
        components = []
        for index in np.flatnonzero(unseen):
            others = (np.array(names) == names[index]) & ~unseen
            matrix[index] = others / max(count := others.sum(), 1)
            added[index] = self.theta[others].var(ddof=1) * (1 + 1 / count) if count > 1 else np.nan
            own = np.where(np.arange(len(names)) == index, np.sqrt(added[index]), 0.0)[:, None]
            components.append(Component(own, 0 * self.scatter, max(count - 1, 1)))
        components += [replace(c, root=matrix @ c.root) for c in self.components]
        root = np.hstack([matrix @ self.root, np.diag(np.sqrt(added))[:, unseen]])
        sensitivities = {key: matrix @ sensitivity for key, sensitivity in self.sensitivities.items()}
        return replace(
            self,
            theta=matrix @ self.theta,
            root=root,
            components=tuple(components),
            sensitivities=sensitivities,
        )


def coverage_factor(degrees_of_freedom: Array | float) -> Array:
    """Student's t for a two-sided 95 % interval."""
    return stdtrit(np.maximum(degrees_of_freedom, 1.0), 0.975)


def fitted_values(fit: Calibrated) -> dict[str, float]:
    known, places = FittedConstants.restored(fit)
    return {name: known.theta[place] for name, place in places.items()}
