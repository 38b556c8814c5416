"""From whatever a user calls a model to the adapter that reads it."""
