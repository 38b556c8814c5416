"""Deciding which nodes are candidates."""

import attrs
import numpy as np
import pandas as pd

from rulecut._components.oracle import Rows, Shard
from rulecut._data.forest import Forest
from rulecut._data.terms import Ramp
from rulecut._search.candidates import Candidates
from rulecut._support.arrays import Array


@attrs.frozen(eq=False)
class Census:
    """Each node's weight, and two sums that together identify its set of rows."""

    weight: Array
    marks: tuple[Array, Array]


def take_census(rows: Rows, n_rows: int) -> Census:
    """Weigh and fingerprint every node."""
    weight, *marks = rows.sum(_census, 53 - int(n_rows).bit_length())
    return Census(weight, (marks[0], marks[1]))


def _census(shard: Shard, bits: int) -> tuple[Array, ...]:
    # Whole numbers this small add exactly, so equal sets of rows get equal sums.
    weight = shard.sample.weight

    def draw(stream: int) -> Array:
        random = np.random.default_rng([shard.index, stream])
        return random.integers(1, 2**bits, len(weight)).astype(np.float64)

    marks = shard.threads.map(draw, range(2))
    return shard.node_sums(weight), *map(shard.node_sums, marks)


def proper_nodes(forest: Forest, census: Census) -> Array:
    """Whether each node holds some of the rows but not all."""
    marks = census.marks[0]
    return (marks > 0) & (marks < marks[:1].sum()) & (forest.parent >= 0)


def heaviest(nodes: Array, weight: Array, count: int) -> Array:
    """At most `count` of `nodes`: the heaviest, and of equal ones the first."""
    weights = weight[nodes].astype(np.float32)  # rounding noise must not decide
    cutoff = np.partition(weights, -count)[-count]
    keep = weights > cutoff
    keep[np.flatnonzero(weights == cutoff)[: count - keep.sum()]] = True
    return nodes[keep]


def make_candidates(
    forest: Forest,
    census: Census,
    nodes: Array,
    cost: Array,
    ridge: Array,
    ramps: tuple[Ramp, ...],
) -> Candidates:
    """Candidates for `nodes` and then `ramps`, which `cost` and `ridge` both follow."""
    place = np.full(forest.n_nodes + 1, -1)
    place[nodes] = np.arange(len(nodes))
    above = forest.parent[nodes]
    while len(skipped := np.flatnonzero((above >= 0) & (place[above] < 0))):
        above[skipped] = forest.parent[above[skipped]]

    first, second = (marks[nodes].astype(np.uint64) for marks in census.marks)
    # Numbered in order of appearance, twins do not depend on how the rows are split into shards.
    twin, _ = pd.factorize(first * np.uint64(0x9E3779B97F4A7C15) + second)
    extra = np.arange(len(ramps))
    length = np.append(forest.n_conditions[nodes] + forest.depth[nodes] / 16, np.ones(len(ramps)))
    return Candidates(
        node=np.append(nodes, forest.n_nodes + extra),
        parent=np.append(place[above], np.full(len(ramps), -1)),
        end=np.append(np.searchsorted(nodes, forest.end[nodes]), len(nodes) + extra + 1),
        tree=np.append(np.searchsorted(forest.roots, nodes, "right") - 1, forest.n_trees + extra),
        twin=np.append(twin, len(nodes) + extra),
        cost=cost,
        ridge=ridge,
        preference=1 - 1e-8 * (length + 16 * np.log(cost / cost.min(initial=np.inf))),
        ramps=ramps,
    )
