"""An embedded RDF database that does not lose a commit and remembers every change.

    with tripledger.attach("db") as store:
        store.load("ro.owl", graph="ro", message="June release")
        frame = store.query("SELECT * { ?s ?p ?o } LIMIT 10").to_pandas()

`attach` gives a `Store`, which leads to a `Transaction` for writing and to a `View` of any past state.
The module `tripledger.rdflib` has a store for rdflib.
"""

from tripledger import _native
from tripledger._errors import (
    ClosedError,
    ConflictError,
    DamagedError,
    Error,
    FetchError,
    FileError,
    InternalError,
    InvalidError,
    LimitError,
    LockedError,
    NotAStoreError,
    NotFoundError,
    OutcomeUnknownError,
    ParseError,
    ReadOnlyError,
    TimedOutError,
    TransactionError,
    TripledgerWarning,
    WritesStoppedError,
)
from tripledger._history import Change, Commit, Diff, GraphChange, Log
from tripledger._native import IRI, BlankNode, Literal, to_term
from tripledger._results import Result, Row
from tripledger._statistics import Predicate, Statistics
from tripledger._store import Store, attach, check, in_memory
from tripledger._terms import DEFAULT_GRAPH, GraphName, Quad, Term, Triple
from tripledger._transaction import LoadReport, Transaction
from tripledger._view import View

__version__: str = _native.VERSION

__all__ = [
    "DEFAULT_GRAPH",
    "IRI",
    "BlankNode",
    "Change",
    "ClosedError",
    "Commit",
    "ConflictError",
    "DamagedError",
    "Diff",
    "Error",
    "FetchError",
    "FileError",
    "GraphChange",
    "GraphName",
    "InternalError",
    "InvalidError",
    "LimitError",
    "Literal",
    "LoadReport",
    "LockedError",
    "Log",
    "NotAStoreError",
    "NotFoundError",
    "OutcomeUnknownError",
    "ParseError",
    "Predicate",
    "Quad",
    "ReadOnlyError",
    "Result",
    "Row",
    "Statistics",
    "Store",
    "Term",
    "TimedOutError",
    "Transaction",
    "TransactionError",
    "Triple",
    "TripledgerWarning",
    "View",
    "WritesStoppedError",
    "attach",
    "check",
    "in_memory",
    "to_term",
]

# Tracebacks and pickles then name these as users know them, whichever private module they move to.
for _name in __all__:
    if getattr(globals()[_name], "__module__", "").startswith("tripledger._") and callable(globals()[_name]):
        globals()[_name].__module__ = __name__
