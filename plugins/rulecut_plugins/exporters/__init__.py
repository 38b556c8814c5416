"""The shipped exporters."""

COMPONENTS: dict[str, type] = {}
