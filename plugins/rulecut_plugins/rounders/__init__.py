"""The shipped rounders."""

COMPONENTS: dict[str, type] = {}
