"""The ensemble that the estimators grow when they are given none."""
