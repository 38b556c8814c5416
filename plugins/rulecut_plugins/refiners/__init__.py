"""The shipped refiners."""

COMPONENTS: dict[str, type] = {}
