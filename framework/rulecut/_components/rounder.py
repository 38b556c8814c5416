"""The interface that turns a fractional selection into a whole one."""

from abc import ABC

from rulecut._components.base import Component


class Rounder(Component, ABC):
    """Rounds the solution of the continuous relaxation."""
