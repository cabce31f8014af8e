"""The answers of queries and rules."""

from __future__ import annotations

import functools
import importlib
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, SupportsIndex, overload

from tripledger import _display, _native
from tripledger._display import Grid, Tabular

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

# So many rows are made into Python objects at a time.
BATCH = 256


class Row(tuple[Any, ...]):
    """A tuple of terms, with `None` for an unbound variable. `row.name` and `row["name"]` work too."""

    __slots__ = ()
    _fields: ClassVar[tuple[str, ...]] = ()

    def __getitem__(self, key: str | SupportsIndex | slice) -> Any:
        if isinstance(key, str):
            if key not in self._fields:
                raise KeyError(key)
            key = self._fields.index(key)
        return tuple.__getitem__(self, key)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the row has no variable {name!r}; it has {', '.join(self._fields) or 'none'}")

    def _asdict(self) -> dict[str, Any]:
        """The row as a `dict`. As in a named tuple, the underscore keeps the name free for a variable."""
        return dict(zip(self._fields, self, strict=True))

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Row._restore, (self._fields, tuple(self))

    @staticmethod
    def _restore(fields: tuple[str, ...], values: tuple[Any, ...]) -> Row:
        return row_class(fields)(values)


@functools.lru_cache(maxsize=256)
def row_class(fields: tuple[str, ...]) -> type[Row]:
    def getter(column: int) -> property:
        return property(lambda row: tuple.__getitem__(row, column))

    getters = {name: getter(column) for column, name in enumerate(fields) if not name.startswith("_")}
    return type("Row", (Row,), {**getters, "__slots__": (), "_fields": fields})


def rows(table: _native.Table, cls: type[tuple[Any, ...]], for_rdflib: bool = False) -> Iterator[Any]:
    for start in range(0, len(table), BATCH):
        yield from table.rows(start, start + BATCH, cls, for_rdflib)


def stream(cursor: _native.Cursor, table: _native.Table) -> Iterator[Row]:
    while len(table):
        yield from rows(table, row_class(tuple(cursor.variables)))
        table = cursor.fetch()


class Columns:
    """Something that can be a data frame. pandas, Polars and DuckDB also read it directly."""

    def _columns(self) -> tuple[Sequence[str], _native.Table]:
        raise NotImplementedError

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The columns through Arrow's C stream interface. A requested schema is ignored, as that allows."""
        return _Stream(self, False).__arrow_c_stream__()

    def to_arrow(self, *, ntriples: bool = False) -> pyarrow.Table:
        """A table of PyArrow. With `ntriples`, each cell is a whole term in the syntax of N-Triples."""
        return _imported("pyarrow", "pandas").table(_Stream(self, ntriples))

    def to_pandas(self, *, ntriples: bool = False) -> pandas.DataFrame:
        """A data frame of pandas. Its columns are Arrow's, so integers stay exact beside missing values."""
        arrow_type = _imported("pandas", "pandas").ArrowDtype
        return self.to_arrow(ntriples=ntriples).to_pandas(types_mapper=arrow_type)

    def to_polars(self, *, ntriples: bool = False) -> polars.DataFrame:
        """A data frame of Polars."""
        frame: polars.DataFrame = _imported("polars", "polars").DataFrame(_Stream(self, ntriples))
        return frame


class _Stream:
    def __init__(self, source: Columns, ntriples: bool) -> None:
        self._source, self._ntriples = source, ntriples

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        names, table = self._source._columns()
        return table.to_arrow(list(names), self._ntriples)


def _imported(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise ModuleNotFoundError(f"this needs {module}, which tripledger[{extra}] installs", name=module) from None


class Result(Columns, Tabular):
    """All rows of an answer. It can be read any number of times, also after its store is closed.

    `CONSTRUCT` and `DESCRIBE` give the columns `subject`, `predicate` and `object`. A result is true if it has a
    row, and `ASK` gives one row without columns for true.
    """

    def __init__(self, cursor: _native.Cursor, table: _native.Table, prefixes: Mapping[str, str]):
        self._table, self._prefixes, self._is_truth = table, prefixes, cursor.form == "truth"
        self._row = row_class(tuple(cursor.variables))

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the columns, without `?`."""
        return self._row._fields

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[Row]:
        return rows(self._table, self._row)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        if not -len(self) <= (at := operator.index(index)) < len(self):
            raise IndexError(f"there is no row {at} among {len(self)}")
        at %= len(self)
        return self._table.rows(at, at + 1, self._row, False)[0]

    def __eq__(self, other: object) -> bool:
        """The answer of `ASK` equals `True` or `False`."""
        return bool(self) is other if self._is_truth and isinstance(other, bool) else self is other

    def __repr__(self) -> str:
        return repr(bool(self)) if self._is_truth else super().__repr__()

    def _repr_html_(self) -> str | None:
        return None if self._is_truth else super()._repr_html_()

    def _columns(self) -> tuple[Sequence[str], _native.Table]:
        return self.variables, self._table

    def _grid(self) -> Grid:
        return Grid(self.variables, self[: _display.ROWS + 1], self._prefixes, _display.counted(len(self), "row"))
