"""Rounding as a knapsack problem with a chordal conflict graph.

See Pferschy and Schauer, "The knapsack problem with conflict graphs".
"""

import itertools
from typing import Any

import attrs
import numpy as np

from rulecut.plugin import Array, Rounder, within
from rulecut_plugins import options
from rulecut_plugins.rounders.fronts import Front


@attrs.define(kw_only=True, eq=False)
class ChordalRounder(Rounder):
    """Pferschy and Schauer's dynamic programme on the conflict graph's clique tree.

    Attributes:
        epsilon: The share of the best total value that may be given up. Above 0, the time is
            polynomial whatever the costs.
    """

    epsilon: float = attrs.field(default=0.0, validator=options.share)

    def round(self, value: Array, cost: Array, parent: Array, capacity: float) -> list[int]:
        import networkx as nx

        items = np.flatnonzero(within(cost, capacity)).tolist()
        if self.epsilon and items:
            # Each item loses under one unit, and the best set is worth at least the best item.
            value = np.floor(value / (self.epsilon * value[items].max() / len(items)))
        graph = nx.Graph()
        graph.add_nodes_from(items)
        for item in items:
            above = item
            while (above := int(parent[above])) >= 0:
                if above in graph:
                    graph.add_edge(item, above)
        alone = {item: Front.of(cost[item], value[item], 1 << item) for item in items}
        whole = Front.of()
        for part in nx.connected_components(graph):
            tree = _clique_tree(nx, graph.subgraph(part).copy())
            whole = whole.both(_solve(nx, tree, alone, capacity), capacity)
        return whole.best()


def _clique_tree(nx: Any, graph: Any) -> Any:
    """A tree of the maximal cliques in which those that hold any one item are connected."""
    cliques = sorted(map(frozenset, nx.find_cliques(graph)), key=sorted)
    overlaps = nx.Graph()
    overlaps.add_nodes_from(cliques)
    pairs = itertools.combinations(cliques, 2)
    overlaps.add_weighted_edges_from((a, b, len(a & b)) for a, b in pairs if a & b)
    return nx.maximum_spanning_tree(overlaps)


def _solve(nx: Any, tree: Any, alone: dict[int, Front], capacity: float) -> Front:
    """At most one item of a clique is chosen, so each has a front for each item and for none.

    An item is counted in the highest clique that holds it.
    """
    root = next(iter(tree))
    tables = {clique: dict.fromkeys([None, *sorted(clique)], Front.of()) for clique in tree}

    def without(clique: frozenset[int], shared: frozenset[int]) -> Front:
        table = tables[clique]
        own = [table[item].both(alone[item], capacity) for item in sorted(clique - shared)]
        return Front.either([table[None], *own], capacity)

    for upper, lower in reversed(list(nx.bfs_edges(tree, root))):
        shared = upper & lower
        apart = without(lower, shared)
        for item, front in tables[upper].items():
            below = tables[lower][item] if item in shared else apart
            tables[upper][item] = front.both(below, capacity)
    return without(root, frozenset())
