"""What comes out: rules, rule sets and paths, as plain data."""
