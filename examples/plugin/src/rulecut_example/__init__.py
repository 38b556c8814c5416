"""A price scheme and a forward-stepwise strategy for rulecut."""

from collections.abc import Iterator

from rulecut.plugin import hookimpl
from rulecut_example.price import PriceScheme
from rulecut_example.stepwise import StepwiseStrategy


@hookimpl
def rulecut_components() -> Iterator[tuple[str, str, type]]:
    """The kind, name and class of each component."""
    yield "scheme", "price", PriceScheme
    yield "strategy", "stepwise", StepwiseStrategy
