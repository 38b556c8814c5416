"""One way to reach a column in each kind of container."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from rulecut._data.cells import is_plain
from rulecut._support.arrays import Array
from rulecut._support.errors import RulecutError

_SMALL = 2**16  # cells
_OTHER_BYTES = 32  # of a cell that is not one of NumPy's numbers


class Source(ABC):
    """Columns, one at a time and only on request, so that unused ones cost nothing."""

    shape: tuple[int, int]
    names: list[Any] | None = None
    is_sparse = False

    @property
    def row_bytes(self) -> int:
        """Roughly a row's size in memory."""
        return _OTHER_BYTES * self.shape[1]

    @abstractmethod
    def series(self, position: int) -> pd.Series: ...

    @abstractmethod
    def select(self, positions: list[int]) -> Any: ...

    def numbers(self, position: int, absent: float) -> Any:
        """The column as something to slice by rows, or None if it must go through `series`."""
        return None


def _cell_bytes(dtype: Any) -> int:
    return dtype.itemsize if is_plain(dtype) else _OTHER_BYTES


class _Matrix(Source):
    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self.shape = (matrix.shape[0], matrix.shape[1])

    @property
    def row_bytes(self) -> int:
        return _cell_bytes(self._matrix.dtype) * self.shape[1]

    def series(self, position: int) -> pd.Series:
        cells = self._matrix[:, position]
        if cells.dtype.kind in "OS":  # as objects, or pandas would turn None into NaN
            return pd.Series(cells.astype(object, copy=False), dtype=object, copy=False)
        return pd.Series(cells, copy=False)

    def select(self, positions: list[int]) -> Any:
        return self._matrix[:, positions]

    def numbers(self, position: int, absent: float) -> Any:
        return self._matrix[:, position] if is_plain(self._matrix.dtype) else None


class _Pandas(Source):
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self.shape = frame.shape
        self.names = list(frame.columns)

    @property
    def row_bytes(self) -> int:
        return sum(map(_cell_bytes, self._dtypes))

    def series(self, position: int) -> pd.Series:
        cells = self._frame.iloc[:, position]
        return cells.sparse.to_dense() if isinstance(cells.dtype, pd.SparseDtype) else cells

    def select(self, positions: list[int]) -> Any:
        return self._frame.iloc[:, positions]

    def numbers(self, position: int, absent: float) -> Any:
        if not is_plain(self._dtypes[position]):
            return None
        if self.shape[0] * self.shape[1] > _SMALL or self._whole is None:
            return self._frame.iloc[:, position].to_numpy()
        return self._whole[:, position]

    @functools.cached_property
    def _dtypes(self) -> list[Any]:
        return self._frame.dtypes.tolist()

    @functools.cached_property
    def _whole(self) -> Array | None:
        """A small table of plain numbers as one array, which is quicker than a column at a time."""
        return self._frame.to_numpy(np.float64) if all(map(is_plain, self._dtypes)) else None


class _Narwhals(Source):
    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.shape = frame.shape
        self.names = self._names = list(frame.columns)

    def series(self, position: int) -> pd.Series:
        return from_narwhals(self._frame.get_column(self._names[position]))

    def select(self, positions: list[int]) -> Any:
        return self._frame[:, positions].to_native()


def from_narwhals(cells: Any) -> pd.Series:
    """A Polars or Arrow column as a pandas one, with no need of pyarrow."""
    if cells.dtype.is_float() or cells.dtype.is_integer():
        return pd.Series(cells.to_numpy(), copy=False)
    if cells.dtype in (nw.Categorical, nw.Enum):
        values = pd.Series(cells.to_list(), dtype=object)
        if cells.dtype == nw.Enum:
            return values.astype(pd.CategoricalDtype(list(cells.dtype.categories), ordered=True))
        if cells.implementation.is_pyarrow() and nw.is_ordered_categorical(cells):
            return values.astype(pd.CategoricalDtype(cells.cat.get_categories().to_list(), True))
        return values.astype("category")
    if cells.dtype == nw.Boolean and cells.null_count():
        return pd.Series(cells.to_list(), dtype="boolean")
    if cells.dtype == nw.Datetime and cells.dtype.time_zone:
        cells = cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    return pd.Series(cells.to_numpy(), copy=False)


class _SparseColumn:
    """Makes dense only the rows that are asked for."""

    def __init__(self, rows: Array, values: Array, length: int, absent: float) -> None:
        self._rows, self._values, self._length, self._absent = rows, values, length, absent

    def __getitem__(self, rows: slice | Array) -> Array:
        if not isinstance(rows, slice):
            if len(rows) * 16 > self._length or not len(self._rows):
                return self[:][rows]
            indices = np.searchsorted(self._rows, rows).clip(max=len(self._rows) - 1)
            stored = self._values[indices].astype(np.float64)
            return np.where(self._rows[indices] == rows, stored, self._absent)
        start, stop, _ = rows.indices(self._length)
        first, last = np.searchsorted(self._rows, (start, stop))
        dense = np.full(stop - start, self._absent)
        dense[self._rows[first:last] - start] = self._values[first:last]
        return dense


class _Sparse(Source):
    is_sparse = True

    def __init__(self, matrix: Any) -> None:
        self._matrix = sparse.csc_array(matrix)
        if not self._matrix.has_canonical_format:
            self._matrix = self._matrix.copy()
            self._matrix.sum_duplicates()
        self.shape = matrix.shape

    def series(self, position: int) -> pd.Series:
        return pd.Series(self.numbers(position, 0.0)[:], copy=False)

    def select(self, positions: list[int]) -> Any:
        return sparse.csr_matrix(self._matrix[:, positions])

    def numbers(self, position: int, absent: float) -> Any:
        matrix = self._matrix
        stored = slice(matrix.indptr[position], matrix.indptr[position + 1])
        return _SparseColumn(matrix.indices[stored], matrix.data[stored], self.shape[0], absent)


def is_dask(value: Any) -> bool:
    """Whether `value` is one of Dask's collections."""
    return "dask" in _libraries(value)


def _libraries(value: Any) -> set[str]:
    return {base.__module__.partition(".")[0] for base in type(value).__mro__}


def source_of(X: Any) -> Source:
    """Recognise the container."""
    if isinstance(X, pd.DataFrame):
        return _Pandas(X)
    if _libraries(X) & {"xgboost", "lightgbm", "catboost"}:
        raise RulecutError(
            f"X is a {type(X).__name__}, which its library has encoded for its own use. Pass the "
            "DataFrame or array that it was made from, with its label as y and its weight as "
            "sample_weight."
        )
    if is_dask(X):
        raise RulecutError(
            "This needs its rows in memory, and will not gather a Dask collection. Call .compute() "
            "on a sample first. extract, extract_path and RuleSet.predict take Dask collections as "
            "they are."
        )
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        return _Narwhals(frame)
    if isinstance(frame, nw.LazyFrame):
        raise RulecutError("X is a lazy frame. Collect it into memory first.")
    matrix = X if sparse.issparse(X) else _as_array(X)
    if matrix.ndim != 2:
        raise RulecutError(
            f"X must be a table of rows and columns, but it is a {type(X).__name__} with "
            f"{matrix.ndim} dimensions. Reshape your data, or pass a DataFrame."
        )
    if matrix.dtype.kind == "c":
        raise RulecutError("Complex data not supported: X holds complex numbers.")
    return _Sparse(matrix) if sparse.issparse(matrix) else _Matrix(matrix)


def take_rows(data: Any, rows: Array) -> Any:
    """Some rows of a table or a column, in the same kind of container; None stays None."""
    if data is None or np.isscalar(data):
        return data
    if isinstance(data, pd.DataFrame | pd.Series):
        return data.take(np.flatnonzero(rows) if rows.dtype == bool else rows)
    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.DataFrame | nw.Series):
        return wrapped[rows].to_native()
    return data.tocsr()[rows] if sparse.issparse(data) else _as_array(data)[rows]


def splice(X: Any, rows: Array, values: Mapping[int, Array] | None = None) -> Any:
    """Made-up rows in X's kind of container: cell (i, j) is that of X in row `rows[i, j]`.

    The columns in `values` get those cells instead.
    """
    values = values or {}
    if isinstance(X, pd.DataFrame):
        columns = {j: X.iloc[:, j].array.take(rows[:, j]) for j in range(X.shape[1])}
        dtypes = enumerate(X.dtypes)
        typed = {j: pd.Series(values.get(j, columns[j]), dtype=dtype) for j, dtype in dtypes}
        return pd.DataFrame(typed).set_axis(X.columns, axis=1)
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.DataFrame):  # never a preview, so it is given no `values`
        taken = (frame[name][rows[:, j]] for j, name in enumerate(frame.columns))
        return nw.from_dict({cells.name: cells for cells in taken}).to_native()
    used, indices = np.unique(rows, return_inverse=True)
    some = take_rows(X, used)
    matrix = np.take_along_axis(some.toarray() if sparse.issparse(X) else some, indices, axis=0)
    for j, cells in values.items():
        matrix[:, j] = cells
    return type(some)(matrix) if sparse.issparse(X) else matrix


def _as_array(X: Any) -> Array:
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X.astype(float), np.nan)
    try:
        matrix = np.asarray(X)
    except ValueError as error:
        raise RulecutError("The rows of X must all have the same length.") from error
    # NumPy turns every number into text if a list holds one string.
    mixed = matrix.dtype.kind == "U" and not isinstance(X, np.ndarray)
    return np.asarray(X, dtype=object) if mixed else matrix
