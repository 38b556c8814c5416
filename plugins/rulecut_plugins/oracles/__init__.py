"""The shipped oracles: where the rows live while rules are chosen."""

from rulecut_plugins.oracles.dask.oracle import DaskOracle
from rulecut_plugins.oracles.woodbury import WoodburyOracle

COMPONENTS: dict[str, type] = {"woodbury": WoodburyOracle, "dask": DaskOracle}
