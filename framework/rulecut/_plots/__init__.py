"""The displays that `rulecut.plots` offers."""
