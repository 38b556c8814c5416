"""Reading a table from a file as people save it: bytes, then a grid of cells, then columns."""
