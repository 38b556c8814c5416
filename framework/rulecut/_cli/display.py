"""A rule set and its held-out scores, for the terminal."""

from rulecut._cli import terminal
from rulecut._rules import wording
from rulecut._rules.ruleset import RuleSet
from rulecut._rules.scorecard import Order


def print_rules(rules: RuleSet, order: Order = "importance") -> None:
    """The scorecard, then the rules' scores beside the ensemble's."""
    terminal.say(str(rules.scorecard(order)))
    held_out = rules.validation
    if held_out is None or not held_out.scores:
        return
    sides = {"Rules": held_out.scores, "Ensemble": held_out.ensemble_scores}
    sides = {name: scores for name, scores in sides.items() if scores}
    rows = [
        [name, *(_figure(scores.get(name)) for scores in sides.values())]
        for name in held_out.scores
    ]
    terminal.say()
    heading = f"On {wording.count(held_out.n_rows, 'held-out row')}"
    terminal.say_table([heading, *sides], rows, figures=True)


def _figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.3f}" if 0.01 <= abs(value) <= 1 or not value else wording.rounded_number(value)
