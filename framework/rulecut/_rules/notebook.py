"""Rule sets and paths as tables in a notebook."""

from html import escape

import pandas as pd

from rulecut._rules.scorecard import Scorecard


def scorecard_html(card: Scorecard) -> str:
    """The scorecard as an HTML fragment."""
    frame = pd.DataFrame(list(card.rows), columns=list(card.headers))
    return f"<p>{escape(card.title)}</p>{frame.to_html(index=False)}"


def path_html(frame: pd.DataFrame) -> str:
    """A path's table as an HTML fragment."""
    return frame.to_html(index=False, na_rep="")
