import random
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal

import duckdb
import polars
import pyarrow
import pytest

import tripledger
from tripledger import Literal

UTC = timezone.utc
TEXT = pyarrow.large_string()
INTEGER = "^^<http://www.w3.org/2001/XMLSchema#integer>"


def column(cells):
    return tripledger.in_memory().query(f"SELECT ?x {{ VALUES ?x {{ {cells} }} }}")


def typed(datatype, *texts):
    return " ".join(f"'{text}'^^xsd:{datatype}" for text in texts)


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        ("", TEXT, []),
        ("UNDEF", TEXT, [None]),
        ("<a:b> UNDEF", TEXT, ["a:b", None]),
        ("'a' 'b'@en", TEXT, ["a", "b"]),
        ("true '0'^^xsd:boolean UNDEF", pyarrow.bool_(), [True, False, None]),
        ("9007199254740993 UNDEF '+01'^^xsd:byte", pyarrow.int64(), [2**53 + 1, None, 1]),
        (f"1 {2**63}", pyarrow.decimal128(38, 0), [1, 2**63]),
        ("1 -0.125 2.50", pyarrow.decimal128(38, 3), [1, Decimal("-0.125"), Decimal("2.5")]),
        ("1 0.1 2e0 '0.1'^^xsd:float", pyarrow.float64(), [1, 0.1, 2, 0.1]),
        (typed("date", "0001-01-01", "2024-02-29"), pyarrow.date32(), [date.min, date(2024, 2, 29)]),
        (typed("time", "23:59:59.999999"), pyarrow.time64("us"), [time.max]),
        (
            typed("dateTime", "1969-12-31T23:59:59.5"),
            pyarrow.timestamp("us"),
            [datetime(1969, 12, 31, 23, 59, 59, 500_000)],
        ),
        (
            typed("dateTime", "2024-01-01T01:00:00+02:00"),
            pyarrow.timestamp("us", "UTC"),
            [datetime(2023, 12, 31, 23, tzinfo=UTC)],
        ),
        # No type holds all of these exactly.
        (f"1 {10**38}", TEXT, ["1", str(10**38)]),
        (f"{10**30} 0.{'1' * 10}", TEXT, [str(10**30), "0." + "1" * 10]),
        (f"0.{'0' * 40}1", TEXT, [f"0.{'0' * 40}1"]),
        ("9007199254740993 1e0", TEXT, ["9007199254740993", "1e0"]),
        ("0.10000000000000000001 1e0", TEXT, ["0.10000000000000000001", "1e0"]),
        ("1 'x'^^xsd:integer", TEXT, ["1", "x"]),
        (typed("date", "2024-01-01+02:00"), TEXT, ["2024-01-01+02:00"]),
        (typed("date", "-0044-03-15"), TEXT, ["-0044-03-15"]),
        (
            typed("dateTime", "2024-01-01T00:00:00", "2024-01-01T00:00:00Z"),
            TEXT,
            ["2024-01-01T00:00:00", "2024-01-01T00:00:00Z"],
        ),
        (typed("dateTime", "2024-01-01T00:00:00.0000000001"), TEXT, ["2024-01-01T00:00:00.0000000001"]),
        # In a mixed column, a literal cannot be taken for an IRI or for a literal of another type.
        ("<a:b> 'a:b' 1 '1' UNDEF", TEXT, ["a:b", '"a:b"', f'"1"{INTEGER}', '"1"', None]),
    ],
)
def test_a_column_has_a_type_only_if_that_holds_all_its_values(cells, kind, values):
    array = column(cells).to_arrow()["x"]
    assert (array.type, array.to_pylist()) == (kind, values)


def test_nanoseconds_are_kept():
    array = column(typed("dateTime", "1970-01-01T00:00:59.999999999Z")).to_arrow()["x"]
    assert (array.type, array[0].value) == (pyarrow.timestamp("ns", "UTC"), 59_999_999_999)


def test_random_columns_have_the_values_of_their_rows():
    chance = random.Random(2)
    makers = [
        lambda: chance.randint(-(10 ** chance.randint(1, 30)), 10 ** chance.randint(1, 30)),
        lambda: Decimal(chance.randint(-(10**12), 10**12)).scaleb(-chance.randint(0, 20)),
        lambda: chance.uniform(-1, 1) * 10 ** chance.randint(-300, 300),
        lambda: date.fromordinal(chance.randint(1, date.max.toordinal())),
        lambda: (
            datetime(2, 1, 1, tzinfo=timezone(timedelta(hours=-7))) + timedelta(microseconds=chance.randrange(10**17))
        ),
    ]
    for make in makers:
        values = [make() for _ in range(300)]
        assert column(" ".join(Literal(it).to_ntriples() for it in values)).to_arrow()["x"].to_pylist() == values


def test_pandas_polars_and_duckdb_read_a_result():
    result = tripledger.in_memory().query("SELECT * { VALUES (?s ?n) { (<a:a> 9007199254740993) (<a:b> UNDEF) } }")
    rows = [("a:a", 2**53 + 1), ("a:b", None)]
    frame = result.to_pandas()
    assert (str(frame["n"].dtype), frame["n"][0], list(frame["n"].isna())) == (
        "int64[pyarrow]",
        2**53 + 1,
        [False, True],
    )
    assert result.to_polars().rows() == polars.DataFrame(result).rows() == rows
    assert duckdb.connect().sql("SELECT * FROM result ORDER BY s").fetchall() == rows
    assert result.to_polars(ntriples=True).rows() == [("<a:a>", f'"{2**53 + 1}"{INTEGER}'), ("<a:b>", None)]


def test_blank_nodes_triple_terms_and_no_columns_are_frames_too():
    store = tripledger.in_memory()
    store.add((tripledger.BlankNode("b"), tripledger.IRI("a:p"), (tripledger.IRI("a:s"), tripledger.IRI("a:p"), "x")))
    assert store.query("CONSTRUCT WHERE { ?s ?p ?o }").to_polars().rows() == [("_:b", "a:p", '<<( <a:s> <a:p> "x" )>>')]
    assert store.query("SELECT * {}").to_arrow().shape == (1, 0)
