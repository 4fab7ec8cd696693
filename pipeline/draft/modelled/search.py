"""The search for the reductions that lead from what is at hand to a model's inputs and outputs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ....models.declare import Derivation, Model
from .knowledge import Knowledge, names_in


@dataclass(frozen=True)
class Route:
    """The `steps` to take in order, the quantities at hand that are `used`, and those that are `missing`."""

    steps: tuple[Derivation, ...] = ()
    used: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()

    def __add__(self, other: "Route") -> "Route":
        return Route(
            tuple(dict.fromkeys(self.steps + other.steps)),
            tuple(dict.fromkeys(self.used + other.used)),
            tuple(dict.fromkeys(self.missing + other.missing)),
        )


def _joined(routes: Iterable[Route]) -> Route:
    return sum(routes, Route())


@dataclass(frozen=True)
class Search:
    """`at_hand` are the quantities that a column or a fact gives, of which the `doubtful` await an answer.

    `channels` are those that change within a run of a log, and `choices` has the values of those that are text.
    Only what `is_log` for certain has slopes, since a list of tests may be in order of time too.
    A `path` holds the quantities that are being sought already, which cannot serve to find themselves.
    """

    knowledge: Knowledge
    at_hand: set[str]
    doubtful: set[str] = field(default_factory=set)
    channels: set[str] = field(default_factory=set)
    choices: Mapping[str, set[str]] = field(default_factory=dict)
    is_log: bool = False

    def cost(self, route: Route) -> int:
        return len(route.missing) + len(self.doubtful.intersection(route.used))

    def route_to(self, name: str, path: tuple[str, ...] = ()) -> Route | None:
        """Give the route that lacks least, or None if nothing at hand leads to the quantity.

        A reduction that is made for a log comes before one that would take the log's readings singly.
        """
        if name in self.at_hand:
            return Route(used=(name,))
        if name in path:
            return None
        routes = (self._by(x, (*path, name)) for x in self.knowledge.derivations if x.gives == name)
        return min(
            filter(None, routes),
            key=lambda route: (not self.knowledge.takes_runs(route.steps[-1]), self.cost(route)),
            default=None,
        )

    def _required(self, name: str, path: tuple[str, ...]) -> Route:
        return self.route_to(name, path) or Route(missing=(name,))

    def _by(self, derivation: Derivation, path: tuple[str, ...]) -> Route | None:
        model = self.knowledge.models.get(derivation.model)
        sources = [self.route_to(name, path) for name in self.knowledge.sources(derivation)]
        if derivation.summary:  # it is taken of a column, and not of what is worked out
            sources = [route for route in sources if route and not route.steps]
        if self.knowledge.takes_runs(derivation):
            sources = [route for route in sources if route and self.channels.intersection(route.used)]
        if not any(sources) or (derivation.summary == "slope" and not self.is_log):
            return None
        if model:
            return self.feeding(model, path=path) + Route(steps=(derivation,))
        return _joined(self._required(name, path) for name in names_in(derivation)) + Route((derivation,))

    def _holds(self, case: str, given: set[str]) -> bool | None:
        """Tell whether a case of a model's `needs` holds. That is open while its choice is still to be made."""
        name, _, choice = case.partition("=")
        if choice:
            return choice in self.choices[name] if name in self.choices else None
        return name.removesuffix(" varies") in self.channels if name.endswith(" varies") else name in given

    def feeding(self, model: Model, others: Iterable[str] = (), path: tuple[str, ...] = ()) -> Route:
        """Give the route to a model's arguments. `others` are its fitted parameters and its measured outputs."""
        others = set(others)
        given = {name for name in model.arguments if self.route_to(name, path)} | others
        cases = {case: self._holds(case, given) for case in model.drafting.needs}
        route = Route()
        for name, quantity in model.arguments.items():
            own = [cases[case] for case, names in model.drafting.needs.items() if name in names]
            group = next((group for group in model.one_of if name in group), ())
            # A reading that is constant in these logs may vary in the next, so a fact for that case is kept.
            is_kept = name in self.at_hand and any(
                case.endswith(" varies") and name in names for case, names in model.drafting.needs.items()
            )
            if name in others or (own and quantity.optional and set(own) == {False} and not is_kept):
                continue
            if name not in self.at_hand and self.at_hand.intersection(group):
                continue  # what is measured directly is not worked out a second time
            if quantity.required or True in own or (group[:1] == (name,) and not given.intersection(group)):
                route += self._required(name, path)
            elif (found := self.route_to(name, path)) and (group or not found.missing):
                route += found
        return route

    def outputs(self, groups: Iterable[tuple[str, ...]]) -> dict[str, Route]:
        """Give a route to one output of each group that the data lead to."""
        found = {}
        for group in groups:
            if routes := {name: route for name in group if (route := self.route_to(name))}:
                name = min(routes, key=lambda name: self.cost(routes[name]))
                found[name] = routes[name]
        return found
