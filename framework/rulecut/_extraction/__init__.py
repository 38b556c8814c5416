"""The public functions, which drive a model through the components to a rule set."""
