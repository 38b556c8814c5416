"""The shipped masters."""

COMPONENTS: dict[str, type] = {}
