"""The selection problem, as strategies and refiners see it."""
