"""Cyclic block coordinate descent on the penalised problem, with one block for each tree."""
