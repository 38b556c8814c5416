"""SQLite, DuckDB and PostgreSQL behind one small interface."""

import contextlib
import math
import os
import sqlite3

import pandas as pd
import pytest

_TYPES = {
    "float32": "REAL",
    "f": "DOUBLE PRECISION",
    "i": "BIGINT",
    "b": "BOOLEAN",
    "M": "TIMESTAMP",
}


class Database:
    def __init__(self, dialect, connection):
        self.dialect, self.connection = dialect, connection

    def store(self, frame, types=None, table="cases"):
        """Make a temporary table. A missing float is NULL in odd rows and NaN in even ones."""
        kinds = {
            name: _TYPES.get(str(dtype), _TYPES.get(dtype.kind, "TEXT"))
            for name, dtype in frame.dtypes.items()
        } | (types or {})
        columns = "".join(f""", "{n.replace('"', '""')}" {kind}""" for n, kind in kinds.items())
        self.connection.execute(f"CREATE TEMPORARY TABLE {table} (row_id INTEGER{columns})")
        marks = ", ".join(["%s" if self.dialect == "postgres" else "?"] * (len(kinds) + 1))
        rows = [
            [
                i,
                *(
                    self._cell(cell, i, kind)
                    for cell, kind in zip(row, kinds.values(), strict=True)
                ),
            ]
            for i, row in enumerate(frame.astype(object).to_numpy().tolist())
        ]
        if self.dialect == "duckdb":  # its cursors do not see temporary tables
            values = ", ".join([f"({marks})"] * len(rows))
            cells = [cell for row in rows for cell in row]
            self.connection.execute(f"INSERT INTO {table} VALUES {values}", cells)
        else:
            self.connection.cursor().executemany(f"INSERT INTO {table} VALUES ({marks})", rows)

    def _cell(self, cell, row, kind):
        if pd.isna(cell):
            nan = "NaN" if self.dialect == "duckdb" else math.nan
            return nan if kind in ("REAL", "DOUBLE PRECISION") and row % 2 == 0 else None
        if self.dialect == "duckdb" and isinstance(cell, float):
            return repr(cell)
        return str(cell) if isinstance(cell, pd.Timestamp) else cell

    def values(self, expression):
        sql = f"SELECT {expression} FROM cases ORDER BY row_id"
        return [row[0] if len(row) == 1 else row for row in self.connection.execute(sql).fetchall()]

    def frame(self, query):
        cursor = self.connection.execute(query)
        names = [entry[0] for entry in cursor.description]
        return pd.DataFrame(cursor.fetchall(), columns=names).sort_values("row_id")


@contextlib.contextmanager
def connect(dialect):
    if dialect == "sqlite":
        connection = sqlite3.connect(":memory:")
    elif dialect == "duckdb":
        connection = pytest.importorskip("duckdb").connect(config={"threads": 1})
    else:
        address = os.environ.get("RULECUT_TEST_POSTGRES")
        if not address:
            pytest.skip("RULECUT_TEST_POSTGRES names no server; .ci/postgres starts one")
        connection = pytest.importorskip("psycopg").connect(address, autocommit=True)
    with contextlib.closing(connection):
        yield Database(dialect, connection)
