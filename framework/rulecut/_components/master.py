"""The interface that solves linear and integer programs."""

from abc import ABC

from rulecut._components.base import Component


class MasterSolver(Component, ABC):
    """Solves the linear and integer programs that strategies pose."""
