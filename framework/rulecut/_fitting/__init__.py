"""Fitting the coefficients of given terms under any loss."""
