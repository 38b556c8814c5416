"""A component with one deliberate fault fails its check, which names the promise it broke."""

import copy
import io
import itertools
import math
import os
import pickle
import zipfile

import attrs
import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

import rulecut
from rulecut import RulecutError, testing
from rulecut.plugin import (
    Data,
    Limit,
    Loss,
    PathStrategy,
    Ramp,
    Refiner,
    Region,
    Rows,
    Selection,
    Solution,
    Task,
)
from support.tables import numeric_table

COUNT = itertools.count()


def spoiled(kind, name, **changes):
    """A shipped component with other attributes. A method is given the right answer first."""
    base = type(rulecut.component(kind, name))

    def method(name, change):
        return lambda self, *args, **options: change(
            getattr(base, name)(self, *args, **options), *args
        )

    body = {key: method(key, one) if callable(one) else one for key, one in changes.items()}
    return type("Wrong", (base,), body)()


def assert_breaks(promise, kind, component, *args, **options):
    with pytest.raises(AssertionError) as caught:
        getattr(testing, f"check_{kind}")(component, *args, **options)
    first, seen, *_ = str(caught.value).splitlines()
    assert first.startswith(f"The {kind} 'Wrong' broke the promise that") and promise in first
    assert seen.startswith("Seen: ")


def faults(*cases):
    return pytest.mark.parametrize(("promise", "changes"), cases, ids=[case[0] for case in cases])


def zeroing(array, answer):
    array[...] = 0
    return answer


def refuse(*_):
    raise RulecutError("No.")


def test_the_message_gives_the_promise_what_was_seen_and_the_case():
    with pytest.raises(AssertionError) as caught:
        testing.check_scheme(spoiled("scheme", "rule", costs=lambda *_: 1 / 0))
    assert str(caught.value) == (
        "The scheme 'Wrong' broke the promise that costs gives one number for each node.\n"
        "Seen: it raised ZeroDivisionError: division by zero.\n"
        "Case: a forest without splits."
    )
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_an_option_that_is_not_kept():
    class Wrong(type(rulecut.component("scheme", "rule"))):
        def __init__(self, size=1):
            self._size = size

    assert_breaks("each option is kept as an attribute", "scheme", Wrong())


@pytest.mark.parametrize("decorate", [attrs.define, lambda plain: plain])
def test_state_between_calls(decorate):
    @decorate
    class Wrong(type(rulecut.component("scheme", "rule"))):
        def costs(self, forest):
            self.last = forest.n_nodes
            return np.ones(forest.n_nodes)

    assert_breaks("holds no state", "scheme", Wrong())


def test_a_component_of_another_kind_is_refused():
    with pytest.raises(RulecutError, match="instance of Loss"):
        testing.check_loss(rulecut.component("scheme", "rule"))


@faults(
    ("one number for each node", {"costs": lambda c, f: c[1:]}),
    ("more than 0", {"costs": lambda c, f: f.depth - 1}),
    ("more than 0", {"costs": lambda c, f: c * np.nan}),
    ("only on the columns", {"costs": lambda c, f: c + f.tree}),
    ("only on the columns", {"costs": lambda c, f: c + np.isfinite(f.threshold[f.parent])}),
    ("the same costs", {"costs": lambda c, f: c + next(COUNT)}),
    ("never changes the forest", {"costs": lambda c, f: zeroing(f.depth, c)}),
)
def test_schemes(promise, changes):
    assert_breaks(promise, "scheme", spoiled("scheme", "rule", **changes))


@faults(
    ("its link is one of", {"link": "probit"}),
    ("one number for each row", {"value": lambda v, s, r: v[None]}),
    ("the gradient is (width, rows)", {"derivatives": lambda d, s, r: (d[0][0], d[1])}),
    ("derivative of the value", {"value": lambda v, s, r: 2 * v}),
    ("derivative of the gradient", {"derivatives": lambda d, s, r: (d[0], 2 * d[1])}),
    ("never negative", {"value": lambda v, s, r: v - 1}),
    ("finite", {"value": lambda v, s, r: np.where(s[0] > 30, np.inf, v)}),
    ("that row alone", {"value": lambda v, s, r: v / len(v)}),
    ("half the squared error", {"quadratic": True}),
    ("never changes the scores", {"value": lambda v, s, r: zeroing(s, v)}),
    ("allows some response", {"check_response": refuse}),
    ("refuses with a RulecutError", {"check_response": lambda *_: 1 / 0}),
    (
        "convex",
        {
            "value": lambda v, s, r: 1 + np.sin(s[0]),
            "derivatives": lambda d, s, r: (np.cos(s), -np.sin(s[0])),
        },
    ),
)
def test_losses(promise, changes):
    assert_breaks(promise, "loss", spoiled("loss", "logistic", **changes))


def test_a_softmax_loss_that_minds_a_common_shift():
    wrong = spoiled("loss", "squared", link="softmax", quadratic=False)
    assert_breaks("only the differences", "loss", wrong)


def each(**changes):
    return {"solve": lambda offers, p: [attrs.evolve(one, **changes) for one in offers]}


def twins(_, problem):
    twin = problem.candidates.twin
    return [Selection(np.flatnonzero(twin == np.argmax(np.bincount(twin))))]


def leaves(problem, count):
    end = problem.candidates.end
    return np.flatnonzero(end == np.arange(len(end)) + 1)[:count]


def by_count(offers, problem):
    """Takes the budget for a number of rules."""
    dearest = problem.candidates.cost[leaves(problem, 4)].argsort()[::-1]
    return [*offers, Selection(leaves(problem, 4)[dearest[: math.ceil(problem.budget)]])]


@faults(
    ("gives Selection objects", {"solve": lambda o, p: [(0,)]}),
    ("places in problem.candidates", {"solve": lambda o, p: [Selection([p.forest.n_nodes])]}),
    ("free of conflicts", {"solve": lambda o, p: [Selection([0, 1])]}),
    ("free of conflicts", {"solve": twins}),
    ("within its budget", {"solve": lambda o, p: [Selection(leaves(p, 4))]}),
    ("within its budget", {"solve": by_count}),
    ("within its budget", each(budget=1)),
    ("selects rules where rules help", {"solve": lambda o, p: []}),
    ("fit for the report", each(status="done")),
    ("fit for the report", each(counters={"seconds": 0.5})),
    ("fit for the report", each(notes="one note")),
    ("a bound that proves it", each(status="optimal")),
    ("a bound that proves it", each(status="optimal", lower_bound=0.0)),
    ("names the budget", each(budget=None, lower_bound=0.0)),
    ("beats its lower bound", each(lower_bound=1e6)),
    ("contains the smaller", {"solve": lambda o, p: [*o, Selection([0]), Selection([1])][::-1]}),
    ("same selections", {"solve": lambda o, p: [*o, Selection([next(COUNT) % 2])]}),
    ("never changes the problem", {"solve": lambda o, p: zeroing(p.candidates.ridge, [])}),
    ("claims to serve", {"solve": lambda o, p: o if p.loss.quadratic else 1 / 0}),
)
def test_strategies(promise, changes):
    assert_breaks(promise, "strategy", spoiled("strategy", "swap", **changes))


def test_a_heuristic_that_passes_off_its_own_objective_as_a_bound():
    def boast(offers, problem):
        first = next(iter(offers))
        value = problem.quadratic().solve(first.candidates)[1]
        return [Selection(first.candidates, problem.budget, value, "optimal")]

    assert_breaks("beats its lower bound", "strategy", spoiled("strategy", "swap", solve=boast))


def refiner(change):
    class Wrong(Refiner):
        def refine(self, problem, fit, budget, frozen):
            return change(list(fit.terms), problem)

    return Wrong()


def last(*limits):
    return lambda terms, problem: [*terms[:-1], Region(limits)]


@pytest.mark.parametrize(
    ("promise", "change"),
    [
        ("Region and Ramp terms", lambda t, p: [0, 1]),
        ("any oracle", lambda t, p: p.rows.map(lambda s: s.sample.table.series(2)) and t),
        ("one limit on each", last()),
        ("one limit on each", last(Limit(0, upper=1.0), Limit(0, lower=0.0))),
        ("one limit on each", last(Limit(9, upper=1.0))),
        ("codes exactly where", last(Limit(3, upper=1.0))),
        ("names a node only if", lambda t, p: [attrs.evolve(t[0], limits=(Limit(2, upper=1.0),))]),
        ("max_conditions", last(*(Limit(column, upper=1.0) for column in range(3)))),
        ("every rule has rows", last(Limit(0, lower=99.0))),
        ("min_weight", lambda t, p: [Region((Limit(0, lower=1.0),))]),
        ("fit the budget", lambda t, p: [*t, Region((Limit(2, upper=0.0),))]),
        ("frozen terms stay", lambda t, p: t[::-1]),
        ("comes twice", lambda t, p: [t[0], t[0]]),
        ("keeps rules that help", lambda t, p: []),
        ("the same terms", lambda t, p: [*t[:-1], Region((Limit(2, upper=next(COUNT) % 2),))]),
    ],
)
def test_refiners(promise, change):
    assert_breaks(promise, "refiner", refiner(change))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("promise", "claim"),
    [("given candidates.sign", "serves_monotone"), ("holds candidates.fixed", "serves_fixed")],
)
def test_a_strategy_that_only_claims_to_serve_a_constraint(promise, claim):
    def solve(_, problem):
        """The best single rule, whatever its sign."""
        model, cost = problem.quadratic(), problem.candidates.cost
        gains = (model.target**2).sum(axis=0) / (model.diagonal + model.ridge)
        return [Selection([int(np.argmax(gains * (cost <= problem.budget)))])]

    testing.check_strategy(type("Wrong", (PathStrategy,), {"solve": solve})())
    wrong = type("Wrong", (PathStrategy,), {"solve": solve, claim: True})()
    assert_breaks(promise, "strategy", wrong)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("promise", "kind", "limit"),
    [
        ("keeps problem.constraints", "excluded", Limit(2, upper=0.0)),
        ("keeps problem.constraints", "thresholds", Limit(0, upper=0.3)),
        ("keeps problem.constraints", "directions", Limit(1, -0.5, 0.5)),
        ("keeps problem.constraints", "special", Limit(0, upper=0.0, special=frozenset({0}))),
        ("frozen terms stay", "fixed", Limit(0, upper=0.0)),
    ],
)
def test_a_refiner_that_only_claims_to_keep_constraints(promise, kind, limit):
    wrong = refiner(lambda t, p: [Region((limit,)), *t[1:]] if getattr(p.constraints, kind) else t)
    testing.check_refiner(wrong)
    type(wrong).keeps_constraints = True
    assert_breaks(promise, "refiner", wrong)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("promise", "slope"),
    [
        ("between two of its column's ends", lambda low, high: Ramp.between(0, low, 0.123, 0.0)),
        ("made by Ramp.between", lambda low, high: Ramp(0, low, high, low, 1e-3, fill=low)),
    ],
)
def test_a_refiner_whose_slopes_are_wrong(promise, slope):
    wrong = refiner(lambda t, p: [*t[:-1], slope(*p.slopes[0].places[[0, -1]])] if p.slopes else t)
    type(wrong).makes_slopes = True
    assert_breaks(promise, "refiner", wrong)


@pytest.mark.slow
@pytest.mark.parametrize("path", [lambda p: [], lambda p: [map(p.term, range(2))] * len(p.steps)])
def test_a_refiner_whose_path_is_wrong(path):
    wrong = refiner(lambda terms, problem: terms)
    type(wrong).resumes, type(wrong).extend = True, lambda self, problem, *_: path(problem)
    assert_breaks("extend gives terms for each budget", "refiner", wrong)


def test_a_loss_that_only_claims_to_be_poolable():
    class Wrong(Loss):
        link, poolable = "identity", True

        def value(self, score, response):
            return np.hypot(score - response, 1).sum(axis=0)

        def derivatives(self, score, response):
            size = np.hypot(score - response, 1)
            return (score - response) / size, size[0] ** -3

    assert_breaks("poolable is set only", "loss", Wrong())


def ignoring_grandparents(_, value, cost, parent, capacity):
    chosen = []
    for item in range(len(value)):
        if parent[item] not in chosen and cost[[*chosen, item]].sum() <= capacity:
            chosen.append(item)
    return chosen


@faults(
    ("places of distinct items", {"round": lambda c, v, *_: v > 0.5}),
    ("places of distinct items", {"round": lambda c, *_: c + c}),
    ("places of distinct items", {"round": lambda c, *_: [-1]}),
    ("above another", {"round": ignoring_grandparents}),
    ("fit the capacity", {"round": lambda c, v, cost, p, room: np.flatnonzero(p < 0)}),
    ("stays as it is", {"round": lambda c, *_: c[:1]}),
    (
        "by `within`",
        {"round": lambda c, v, cost, p, room: c[: -1 if cost[c].sum() > room else None]},
    ),
    ("the same choice", {"round": lambda c, *_: c[next(COUNT) % 2 :]}),
    ("never changes its arguments", {"round": lambda c, v, *_: zeroing(v, c)}),
)
def test_rounders(promise, changes):
    assert_breaks(promise, "rounder", spoiled("rounder", "tree", **changes))


def solved_instead(**changes):
    def solve(_, program):
        changed = {name: change(getattr(program, name)) for name, change in changes.items()}
        return rulecut.component("master", "highs").solve(attrs.evolve(program, **changed))

    return {"solve": solve}


@faults(
    ("gives a Solution", {"solve": lambda s, p: s.x}),
    ("gives a Solution", {"solve": lambda s, p: attrs.evolve(s, status="solved")}),
    ("prints nothing", {"solve": lambda s, p: print("solving") or s}),
    ("prints nothing", {"solve": lambda s, p: os.write(1, b"solving") and s}),
    ("the whole numbers", solved_instead(integer=np.zeros_like)),
    ("keeps the constraints", solved_instead(limit=lambda limit: limit + 1)),
    ("less than the bound", solved_instead(lower=np.zeros_like)),
    ("less than the bound", {"solve": lambda s, p: attrs.evolve(s, bound=s.bound + 0.01)}),
    ("a bound that proves it", {"solve": lambda s, p: Solution(s.status, s.x)}),
    ("the best point", {"solve": lambda s, p: attrs.evolve(s, x=p.lower)}),
    ("means no solution", {"solve": lambda s, p: Solution("infeasible", None, math.inf)}),
    ("an infinite bound", {"solve": lambda s, p: s if s.x is not None else Solution(s.status)}),
    ("without a time limit", {"solve": lambda s, p: Solution("time_limit")}),
    ("never changes the program", {"solve": lambda s, p: zeroing(p.limit, s)}),
)
def test_masters(promise, changes):
    assert_breaks(promise, "master", spoiled("master", "highs", **changes))


def rounding_thresholds(text, rules):
    return " ".join(text.replace("0.30000000000000004", "0.3").split())


def only_regression(text, rules):
    return text if not rules.outcome.classes else 1 / 0


@faults(
    ("start with a dot", {"extensions": ("txt",)}),
    ("start with a dot", {"extensions": ".txt"}),
    ("can_say is a frozenset", {"can_say": "special values"}),
    ("states the special values", {"export": lambda t, r: t.partition("Special values")[0]}),
    ("states the special values", {"export": lambda t, r: refuse() if r.features else t}),
    ("gives a string or bytes", {"export": lambda t, r: t.splitlines()}),
    ("gives a string or bytes", {"export": lambda t, r: b""}),
    ("well-formed .json", {"extensions": (".json",), "export": lambda t, r: t.encode()}),
    ("well-formed .xlsx", {"extensions": (".xlsx",)}),
    ("well-formed .xlsx", {"extensions": (".xlsx",), "export": lambda t, r: t.encode()}),
    ("plain regression rules", {"export": refuse}),
    ("the same text", {"export": lambda t, r: f"{t}{next(COUNT)}"}),
    ("all that the rules say", {"export": rounding_thresholds}),
    ("all that the rules say", {"export": lambda t, r: "\n".join(map(str, r))}),
    ("refuses it with a RulecutError", {"export": only_regression}),
    ("well-formed .html", {"extensions": (".html",)}),
    ("well-formed .json", {"extensions": (".json",)}),
    (
        "well-formed .csv",
        {
            "extensions": (".csv",),
            "export": lambda t, r: "\n".join([str(hash(t)), *(one.name for one in r.columns)]),
        },
    ),
)
def test_exporters(promise, changes):
    assert_breaks(promise, "exporter", spoiled("exporter", "text", **changes))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "slip"), [(b"&lt;b id", b"<b id"), (b'<c r="A2"', b'<c><f>1+1</f></c><c r="A2"')]
)
def test_a_workbook_in_which_text_does_not_stay_text(right, slip):
    def export(data, rules):
        file = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
            for part in old.infolist():
                new.writestr(part, old.read(part).replace(right, slip))
        return file.getvalue()

    assert_breaks("well-formed .xlsx", "exporter", spoiled("exporter", "xlsx", export=export))


@pytest.mark.parametrize(
    ("right", "slip"), [("<= 42", "< 42"), (" or x['months'] in", " and 0 in")]
)
def test_an_exporter_whose_program_is_wrong_at_a_threshold_or_a_code(right, slip):
    def run(text, frame):
        names = {}
        exec(text, names)
        return [names["predict"](row) for row in frame.to_dict("records")]

    wrong = spoiled("exporter", "python", export=lambda t, r: t.replace(right, slip))
    assert_breaks("predicts what the rules predict", "exporter", wrong, run=run)


class Shards(Rows):
    def __init__(self, shards):
        self.shards = shards

    def map(self, task, *args):
        return [task(shard, *args) for shard in self.shards]

    def close(self):
        pass


def with_shard(**changes):
    def bind(rows, *_):
        (shard,) = rows.map(lambda shard: shard)
        wrong = copy.copy(shard)
        for name, change in changes.items():
            setattr(wrong, name, lambda *args, change=change: change(shard, *args))
        return Shards([wrong])

    return {"bind": bind}


def in_halves(index=lambda half: half, rows=Shards):
    def bind(_, forest, data, prepare, n_jobs, progress):
        shards = []
        for half in (0, 1):
            parts = (data.X, data.y, data.sample_weight)
            part = Data(*(one.iloc[half::2] for one in parts))
            bound = rulecut.component("oracle", "woodbury").bind(forest, part, prepare, 1, progress)
            shards += bound.map(lambda shard: shard)
            shards[-1].index = index(half)
        return rows(shards)

    return {"bind": bind}


class Shuffling(Shards):
    def map(self, task, *args):
        self.shards.reverse()
        return super().map(task, *args)


class FirstOnly(Shards):
    def sum(self, task, *args):
        return self.map(task, *args)[0]


class Swallowing(Shards):
    def map(self, task, *args):
        try:
            return super().map(task, *args)
        except RulecutError:
            return []


def some_rows_ignored(shard, values, rows=None):
    return shard.node_sums(values, rows if rows is None else np.arange(len(rows)))


@faults(
    ("says yes to its own tables", {"accepts": lambda *_: False}),
    ("all the columns and labels", {"preview": lambda d, _: attrs.evolve(d, X=d.X.head(50))}),
    ("bind gives Rows", {"bind": lambda *_: []}),
    ("exactly one shard", in_halves(rows=lambda shards: Shards(shards[:1]))),
    ("an index of its own", in_halves(index=lambda half: 0)),
    ("a fixed order", in_halves(rows=Shuffling)),
    ("adds up the tuples", in_halves(rows=FirstOnly)),
    ("error reaches the caller", in_halves(rows=Swallowing)),
    ("which rows reach a node", with_shard(reaches=lambda s, node: s.reaches(max(node - 1, 0)))),
    ("which rows reach a node", with_shard(reaches=lambda s, node: s.reaches(node) * 1)),
    ("over each node's rows", with_shard(node_sums=lambda s, v: s.node_sums(v * s.sample.weight))),
    ("only the listed rows", with_shard(node_sums=some_rows_ignored)),
    ("one of the forest's columns", with_shard(column=lambda s, j: np.nan_to_num(s.column(j)))),
)
def test_oracles(promise, changes):
    assert_breaks(promise, "oracle", spoiled("oracle", "woodbury", **changes))


def unpickling(_, path):
    if path.suffix == ".pkl":
        pickle.loads(path.read_bytes())


def changed(name, change):
    return {"read": lambda f, *_: attrs.evolve(f, **{name: change(getattr(f, name))})}


def renamed(columns):
    return tuple(attrs.evolve(one, name=f"f{one.position}") for one in columns)


@faults(
    ("says yes to its own models", {"accepts": lambda *_: False}),
    ("no to anything else", {"accepts": lambda *_: True}),
    ("no to anything else", {"accepts": lambda _, model: model.n_estimators > 0}),
    ("supports names the models", {"supports": ""}),
    ("read gives a Forest", {"read": lambda f, *_: [f]}),
    ("the table's own columns", changed("columns", renamed)),
    ("the library's own leaf", changed("missing_left", np.logical_not)),
    ("the library's own leaf", changed("threshold", lambda t: np.nextafter(t, np.inf))),
    ("the library's own leaf", changed("threshold", lambda t: np.nextafter(t, -np.inf))),
    ("all of the model's trees", changed("roots", lambda roots: roots[:-1])),
    ("a registered name", {"task": lambda *_: Task("hinge")}),
    ("a row for each row", {"predict": lambda p, *_: p.T}),
    ("probability of each class", {"predict": lambda p, *_: p[:, 1]}),
    ("probability of each class", {"predict": lambda p, *_: p * 2}),
    ("never changes the model", {"read": lambda f, m, t: m.set_params(n_jobs=1) and f}),
    ("not its own", {"load": lambda _, path: path.read_text()}),
    ("never unpickles", {"load": unpickling}),
)
def test_adapters(promise, changes):
    X, y = numeric_table()
    X.loc[::7, "a"] = np.nan
    model = RandomForestClassifier(3, max_depth=3, random_state=0).fit(X, y > 1)
    wrong = spoiled("adapter", "sklearn", **changes)
    assert_breaks(promise, "adapter", wrong, model, X, leaves=model.apply)
