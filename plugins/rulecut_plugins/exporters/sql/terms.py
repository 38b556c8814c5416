"""Each rule as a SQL expression, and their sum."""

from collections.abc import Sequence

import numpy as np
from sqlglot import exp

from rulecut import Rule, RulecutError, RuleSet
from rulecut.plugin import Column, Condition, Flag, Interval, LabelSet
from rulecut_plugins.exporters.sql.engines import Engine, Node, verbatim

_GROUP = 50  # terms in one pair of brackets; SQLite and DuckDB refuse a sum 1,000 deep


def scores(rules: RuleSet, engine: Engine) -> list[str]:
    """The base value plus the contributions, for each class or output."""
    _refuse_twins(rules, engine)
    columns = {column.name: column for column in rules.columns}
    parts = [verbatim(engine.write(_part(rule, columns, engine))) for rule in rules]
    sums = []
    for k, intercept in enumerate(np.atleast_1d(rules.intercept)):
        terms = [engine.write(engine.double(engine.number(intercept)))]
        for number, (rule, part) in enumerate(zip(rules, parts, strict=True), 1):
            amount = engine.number(np.atleast_1d(rule.contribution)[k])
            if rule.linear:
                term: Node = exp.Mul(this=amount, expression=part)
            else:
                term = case([(part, amount)], engine.number(0))
            terms.append(f"/* {number} */ {engine.write(term)}")
        sums.append(added(terms))
    return sums


def added(terms: Sequence[str]) -> str:
    """A sum in brackets, one term to a line."""
    if len(terms) > _GROUP:
        return added([added(terms[i : i + _GROUP]) for i in range(0, len(terms), _GROUP)])
    # Only whole terms are indented, as a line break inside one is part of a name or a label.
    return "(\n  " + "\n  + ".join(terms) + "\n)"


def case(branches: Sequence[tuple[Node, Node]], default: Node, subject: Node | None = None) -> Node:
    """`CASE [subject] WHEN ... THEN ... ELSE ... END`."""
    ifs = [exp.If(this=test, true=value) for test, value in branches]
    return exp.Case(this=subject, ifs=ifs, default=default)


def _refuse_twins(rules: RuleSet, engine: Engine) -> None:
    seen: dict[bytes, str] = {}
    for column in rules.columns if engine.folds_case else ():
        twin = seen.setdefault(column.name.encode(errors="replace").lower(), column.name)
        if twin != column.name:
            raise RulecutError(
                f"SQLite and DuckDB cannot tell the columns {twin!r} and {column.name!r} apart. "
                "Rename one and fit again, or choose another dialect."
            )


def _part(rule: Rule, columns: dict[str, Column], engine: Engine) -> Node:
    """A rule's test, or the number that a linear line multiplies."""
    if line := rule.linear:
        value = _value(columns[line.column], engine)
        low, high, fill = map(engine.number, (line.low, line.high, line.fill))
        return case([(_absent(value), fill), (value < low, low), (value > high, high)], value)
    tests = [_test(condition, columns[condition.column], engine) for condition in rule.conditions]
    return exp.and_(*tests, wrap=False) if tests else exp.Literal.number(1).eq(1)


def _absent(value: Node) -> Node:
    return value.is_(exp.null())


def _label_kind(column: Column) -> str:
    """How the database is taken to hold a label column."""
    texts = [isinstance(label, str) for label in column.labels]
    if any(texts):
        return "text" if all(texts) else "mixed"
    if all(isinstance(label, bool) for label in column.labels):
        return "boolean"
    long = any(isinstance(label, int) and abs(label) >= 2**53 for label in column.labels)
    return "integer" if long else "number"


def _value(column: Column, engine: Engine) -> Node:
    """A column's value, which is NULL wherever it counts as missing."""
    value = engine.column(column.name)
    kind = _label_kind(column) if column.kind == "label" else column.kind
    if kind == "mixed":
        return exp.Cast(this=value, to=exp.DataType.build("text"))
    if kind == "text":
        return value
    if kind == "date":
        seconds = engine.seconds(value)
        value = value if seconds is None else seconds
    elif kind != "integer":
        value = engine.truth(value) if kind == "boolean" else engine.double(value)
        if engine.has_nan:
            value = exp.Nullif(this=value, expression=exp.Literal.string("NaN"))
    if column.missing_range:
        low, high = (_end(end, column, engine) for end in column.missing_range)
        value = case([(value.between(low, high), exp.null())], value)
    return value


def _end(end: float, column: Column, engine: Engine) -> Node:
    if column.kind != "date":
        return engine.threshold(end)
    # Databases keep microseconds: find the last one that is at most `end`.
    micro = round(end * 1e6) + 1
    while micro // 10**6 + micro % 10**6 / 1e6 > end:
        micro -= 1
    iso = str(np.datetime64(micro, "us")).replace("T", " ").removesuffix(".000000")
    if engine.seconds(exp.null()) is None:
        return engine.moment(iso)
    # Half a microsecond later, so that the database's rounding cannot matter.
    number = engine.number((micro + 0.5) / 1e6 if micro % 10**6 else micro // 10**6)
    return verbatim(f"{engine.write(number)} /* {iso.removesuffix(' 00:00:00')} */")


def _labels(condition: LabelSet, column: Column, engine: Engine) -> list[Node]:
    kind = _label_kind(column)
    if kind == "mixed" and len(set(map(str, column.labels))) < len(column.labels):
        raise RulecutError(
            f"Column {column.name!r} has a number and a text as labels that are spelled alike, "
            "which SQL cannot tell apart. Give the column one type and fit again."
        )
    if kind in ("text", "mixed"):
        return [engine.text(str(label)) for label in condition.labels]
    if kind == "integer":
        return [verbatim(repr(label)) for label in condition.labels]
    return [engine.threshold(float(label)) for label in condition.labels]


def _test(condition: Condition, column: Column, engine: Engine) -> Node:
    """A condition, where NULL counts as false."""
    value = _value(column, engine)
    test: Node
    match condition:
        case Interval(lower=lower, upper=upper):
            above = [] if lower is None else [value > _end(lower, column, engine)]
            below = [] if upper is None else [value <= _end(upper, column, engine)]
            test = exp.and_(*above, *below)
        case LabelSet(negated=negated):
            test = value.isin(*_labels(condition, column, engine))
            test = exp.not_(exp.paren(test)) if negated else test
        case Flag(value=wanted):
            test = value.neq(0) if wanted else value.eq(0)
        case _:
            return _absent(value) if condition.missing else exp.not_(exp.paren(_absent(value)))
    return exp.paren(exp.or_(test, _absent(value))) if condition.missing else test
