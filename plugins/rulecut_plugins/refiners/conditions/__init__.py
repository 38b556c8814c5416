"""Refining rules one condition at a time."""
