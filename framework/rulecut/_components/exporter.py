"""The interface that writes a rule set in another form."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

from rulecut._components.base import Component

if TYPE_CHECKING:
    from rulecut._rules.ruleset import RuleSet


class Exporter(Component, ABC):
    """Writes a rule set as text. Column names and labels must stay text in what it writes.

    Attributes:
        extensions: The file endings, dot included, for which the command line picks it.
    """

    extensions: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def export(self, rules: "RuleSet") -> str:
        """The whole document or program."""
