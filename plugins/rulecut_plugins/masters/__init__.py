"""The shipped masters."""

from rulecut_plugins.masters.cbc import CbcMaster
from rulecut_plugins.masters.highs import HighsMaster

COMPONENTS: dict[str, type] = {"highs": HighsMaster, "cbc": CbcMaster}
