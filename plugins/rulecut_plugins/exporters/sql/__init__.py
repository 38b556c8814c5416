"""Rule sets as SQL."""
