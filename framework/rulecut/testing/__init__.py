"""A conformance check for each interface, for the tests of a plugin.

Each takes a component's name or an instance, tries it on small made-up problems, and raises an
`AssertionError` that says which promise it broke. None needs a test runner.
"""

from rulecut.testing._adapter import check_adapter
from rulecut.testing._exporter import check_exporter
from rulecut.testing._loss import check_loss
from rulecut.testing._master import check_master
from rulecut.testing._oracle import check_oracle
from rulecut.testing._refiner import check_refiner
from rulecut.testing._rounder import check_rounder
from rulecut.testing._scheme import check_scheme
from rulecut.testing._strategy import check_strategy

__all__ = [
    "check_adapter",
    "check_exporter",
    "check_loss",
    "check_master",
    "check_oracle",
    "check_refiner",
    "check_rounder",
    "check_scheme",
    "check_strategy",
]
