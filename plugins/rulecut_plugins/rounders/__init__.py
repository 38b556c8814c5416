"""The shipped rounders."""

from rulecut_plugins.rounders.chordal import ChordalRounder
from rulecut_plugins.rounders.tree import TreeRounder

COMPONENTS: dict[str, type] = {"chordal": ChordalRounder, "tree": TreeRounder}
