"""How each database must be asked for float64 arithmetic, missing values, dates and text."""

import functools
import re
from decimal import Decimal
from fractions import Fraction
from math import ulp
from typing import Any, TypeAlias

from sqlglot import Dialect, exp, parse_one

from rulecut import RulecutError

Node: TypeAlias = Any  # the base class of expressions differs between versions of sqlglot

_CONTROL = re.compile(r"([\x00-\x1f\x7f])")


def call(name: str, *arguments: Node) -> Node:
    """A function that sqlglot is not to translate."""
    return exp.Anonymous(this=name, expressions=list(arguments))


def verbatim(sql: str) -> Node:
    """SQL that is already in the right dialect."""
    return exp.Var(this=sql)


class Engine:
    """Any dialect that sqlglot writes. Subclasses know one database's habits."""

    has_nan = False  # whether a NaN is equal to itself and above every number
    folds_case = False  # whether quoted names that differ only in case are the same
    has_greatest = True

    def __init__(self, dialect: str, alias: str | None = None) -> None:
        self.alias = alias
        try:
            self.dialect = Dialect.get_or_raise(dialect)
        except ValueError as error:
            raise RulecutError(
                f"{str(error).rstrip('.')}. dialect takes sqlglot's names, such as 'sqlite', "
                "'duckdb' or 'postgres'."
            ) from None

    def write(self, node: Node) -> str:
        """The text of an expression."""
        return node.sql(dialect=self.dialect)

    def name(self, text: str) -> Node:
        """A quoted column name."""
        _refuse_unwritable(text, "name", nul=True)
        if not text:
            raise RulecutError("SQL has no empty names. Name the column and fit again.")
        return exp.to_identifier(text, quoted=True)

    def column(self, text: str) -> Node:
        """A column of the table, with the table's alias if it has one."""
        name = self.write(self.name(text))
        return verbatim(f"{self.alias}.{name}" if self.alias else name)

    def folded(self, word: str) -> str:
        """The name that a word means when it is written without quotes."""
        if self.folds_case:
            return word
        return self.dialect.normalize_identifier(exp.to_identifier(word, quoted=False)).name

    def text(self, text: str) -> Node:
        """A string."""
        _refuse_unwritable(text, "label", nul=True)
        return exp.Literal.string(text)

    def number(self, value: float) -> Node:
        """A float64. Without an exponent, a literal would be a fixed-point decimal."""
        digits = _digits(value)
        return verbatim(digits if "e" in digits else f"{digits.removesuffix('.0')}e0")

    def threshold(self, value: float) -> Node:
        """A float64 whose last bit matters."""
        return self.number(value)

    def boolean(self, value: bool) -> Node:
        """True or false; 1 or 0 where a query cannot return a boolean."""
        plain = type(self.dialect).__name__ in ("TSQL", "Fabric", "Oracle")
        return exp.Literal.number(int(value)) if plain else exp.Boolean(this=value)

    def double(self, node: Node) -> Node:
        """A number of any type as float64."""
        return exp.Cast(this=node, to=exp.DataType.build("double"))

    def truth(self, node: Node) -> Node:
        """A boolean, or a column of 0 and 1, as float64."""
        return self.double(exp.Cast(this=node, to=exp.DataType.build("int")))

    def seconds(self, node: Node) -> Node | None:
        """A date as seconds since 1970, or None if it is to be compared as a date."""
        return None

    def moment(self, iso: str) -> Node:
        """A date to compare a column with."""
        return exp.Cast(this=exp.Literal.string(iso), to=exp.DataType.build("timestamp"))

    def greatest(self, *nodes: Node) -> Node:
        """The largest of values that are not NULL."""
        return call("GREATEST", *nodes)


class Portable(Engine):
    """What SQLite, DuckDB and PostgreSQL all read."""

    has_nan = True
    folds_case = True
    has_greatest = False

    def threshold(self, value: float) -> Node:
        return _exact_ratio(self, value) or self.number(value)

    def double(self, node: Node) -> Node:
        return verbatim(f"CAST({self.write(node)} AS DOUBLE PRECISION)")

    def moment(self, iso: str) -> Node:
        return exp.Literal.string(iso)


class Postgres(Engine):
    """PostgreSQL, whose decimal literals become the nearest float64 when they meet one."""

    has_nan = True

    def text(self, text: str) -> Node:
        _refuse_unwritable(text, "label", nul=True)
        return _spelled(text, "CHR")

    def number(self, value: float) -> Node:
        return verbatim(_digits(value))

    def seconds(self, node: Node) -> Node:
        # Unlike a comparison of dates, this does not depend on the session's time zone.
        return self.double(exp.Extract(this=verbatim("EPOCH"), expression=node))


class DuckDB(Engine):
    """DuckDB."""

    has_nan = True
    folds_case = True

    def text(self, text: str) -> Node:
        return _spelled(text, "CHR")

    def truth(self, node: Node) -> Node:
        return self.double(node)

    def seconds(self, node: Node) -> Node:
        return call("EPOCH", node)


class SQLite(Engine):
    """SQLite, which stores NaN as NULL and dates as ISO text."""

    folds_case = True

    def name(self, text: str) -> Node:
        # In double quotes, the name of a column that the table lacks would pass for a string.
        _refuse_unwritable(text, "name", nul=True)
        return verbatim("`" + text.replace("`", "``") + "`")

    def text(self, text: str) -> Node:
        return _spelled(text, "CHAR")

    def number(self, value: float) -> Node:
        return verbatim(_digits(value))

    def threshold(self, value: float) -> Node:
        return _exact_ratio(self, value) or self.number(value)

    def truth(self, node: Node) -> Node:
        return self.double(node)

    def seconds(self, node: Node) -> Node:
        # JULIANDAY keeps only milliseconds, so the fraction of a second is read from the text.
        fraction = "CAST(SUBSTRING(x, 20) AS REAL)"
        sql = f"(ROUND((JULIANDAY(x) - 2440587.5) * 86400 - {fraction}) + {fraction})"
        tree = parse_one(sql, dialect="sqlite")
        return tree.transform(lambda part: node.copy() if isinstance(part, exp.Column) else part)

    def greatest(self, *nodes: Node) -> Node:
        # MAX takes a limited number of arguments, and with only one it would span rows.
        if len(nodes) > 50:
            return call("MAX", self.greatest(*nodes[:25]), self.greatest(*nodes[25:]))
        return call("MAX", *nodes)


def engine_for(dialect: str | None, alias: str | None = None) -> Engine:
    """The engine for one of sqlglot's dialect names, or the portable one for None."""
    name = {"postgresql": "postgres"}.get((dialect or "").lower(), (dialect or "").lower())
    known = {"": Portable, "postgres": Postgres, "duckdb": DuckDB, "sqlite": SQLite}
    return known.get(name, Engine)(name, alias)


def _digits(value: float) -> str:
    return repr(float(value) + 0.0)


def _exact_ratio(engine: Engine, value: float) -> Node | None:
    """`value` in exact arithmetic, if SQLite might read its digits as the float next to it.

    SQLite rounds twice, which matters close to halfway between two floats and at large exponents.
    """
    decimal = Decimal(_digits(value))
    off = abs(Fraction(decimal) - Fraction(value)) / Fraction(ulp(value))
    if off < Fraction(127, 256) and abs(int(decimal.as_tuple().exponent)) <= 22:
        return None
    top, bottom = Fraction(decimal).as_integer_ratio()
    if max(abs(top), bottom) <= 2**53:
        return verbatim(f"({engine.write(engine.double(verbatim(str(top))))} / {bottom})")
    whole, sign = int(value / ulp(value)), "/" if ulp(value) < 1 else "*"
    shift = max(ulp(value).as_integer_ratio()).bit_length() - 1
    steps = "".join(f" {sign} {2 ** min(62, left)}" for left in range(shift, 0, -62))
    return verbatim(f"({engine.write(engine.double(verbatim(str(whole))))}{steps})")


def _spelled(text: str, function: str) -> Node:
    """A string with control characters by number, which survive editors and line endings."""
    _refuse_unwritable(text, "label", nul=False)
    parts = [
        call(function, exp.Literal.number(ord(part))) if i % 2 else exp.Literal.string(part)
        for i, part in enumerate(_CONTROL.split(text))
        if part
    ]
    if len(parts) < 2:
        return parts[0] if parts else exp.Literal.string("")
    joined = functools.reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts)
    return exp.Paren(this=joined)


def _refuse_unwritable(text: str, what: str, *, nul: bool) -> None:
    found = re.search("[\ud800-\udfff\0]" if nul else "[\ud800-\udfff]", text)
    if found:
        raise RulecutError(
            f"The {what} {text!r} has the character {found[0]!r}, which this SQL dialect cannot "
            "hold. Remove it from the data and fit again."
        )
