"""Solving the continuous relaxation, and rounding its solution."""
