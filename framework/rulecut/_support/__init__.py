"""Helpers that know nothing about trees or rules."""
