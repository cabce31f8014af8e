import copy
import enum
import math
import pickle
import random
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal

import numpy
import pandas
import pytest
import rdflib

import tripledger
from tripledger import DEFAULT_GRAPH, IRI, BlankNode, Literal, Quad, Triple, to_term

XSD = "http://www.w3.org/2001/XMLSchema#"
A = IRI("http://example.org/a")
TERMS = [
    A,
    BlankNode("b"),
    Literal(A.value),
    Literal("b"),
    Literal("b", language="en-GB"),
    Literal("b", language="ar", direction="rtl"),
    Literal("+01", datatype=XSD + "int"),
    Literal(1),
    Literal('a\0\n"😀'),
]


@pytest.mark.parametrize(
    ("value", "text", "datatype"),
    [
        ("x", "x", "string"),
        (True, "true", "boolean"),
        (-5, "-5", "integer"),
        (2**70, "1180591620717411303424", "integer"),
        (0.1, "0.1", "double"),
        (1e300, "1e+300", "double"),
        (-math.inf, "-INF", "double"),
        (Decimal("1.50"), "1.50", "decimal"),
        (Decimal("1E+3"), "1000", "decimal"),
        (Decimal("0." + "3" * 50), "0." + "3" * 50, "decimal"),
        (date(33, 1, 2), "0033-01-02", "date"),
        (time(1, 2, 3, 4), "01:02:03.000004", "time"),
        (datetime(2024, 5, 31, 14, 30), "2024-05-31T14:30:00", "dateTime"),
        (datetime(2024, 5, 31, tzinfo=timezone.utc), "2024-05-31T00:00:00Z", "dateTime"),
        (datetime(2024, 5, 31, tzinfo=timezone(-timedelta(minutes=210))), "2024-05-31T00:00:00-03:30", "dateTime"),
        (timedelta(), "PT0S", "dayTimeDuration"),
        (timedelta(days=2), "P2D", "dayTimeDuration"),
        (-timedelta(days=1, minutes=61, microseconds=500), "-P1DT1H1M0.0005S", "dayTimeDuration"),
        (b"\0\xff", "AP8=", "base64Binary"),
    ],
)
def test_a_value_becomes_a_literal_and_comes_back(value, text, datatype):
    literal = Literal(value)
    assert (literal.text, literal.datatype) == (text, IRI(XSD + datatype))
    assert (literal.value, type(literal.value)) == (value, type(value))
    assert to_term(value) == literal


def test_random_times_and_long_integers_come_back():
    chance = random.Random(1)
    for _ in range(500):
        zone = timezone(timedelta(minutes=chance.randint(-840, 840)))
        moment = datetime(2, 1, 1, tzinfo=zone) + timedelta(microseconds=chance.randrange(10**17))
        span = timedelta(microseconds=chance.randrange(-(10**15), 10**15))
        assert Literal(moment).value.isoformat() == moment.isoformat()
        assert Literal(span).value == span
    assert Literal(10**5000).value == 10**5000
    assert math.isnan(Literal(math.nan).value)


@pytest.mark.parametrize(
    ("text", "datatype"),
    [
        ("abc", "integer"),
        ("1_000", "integer"),
        ("300", "byte"),
        ("infinity", "double"),
        ("2024-02-30", "date"),
        ("2024-02-03+02:00", "date"),
        ("0000-01-01", "date"),
        ("12024-01-01T00:00:00", "dateTime"),
        ("2024-01-01T00:00:00.0000001", "dateTime"),
        ("P1M", "duration"),
        ("2024", "gYear"),
        ("!", "base64Binary"),
    ],
)
def test_a_value_that_python_cannot_hold_exactly_is_the_text(text, datatype):
    assert Literal(text, datatype=XSD + datatype).value == text


def test_other_spellings_and_types_have_their_values():
    assert int(Literal("+01", datatype=XSD + "int")) == 1
    assert float(Literal("0.1", datatype=XSD + "float")) == 0.1
    assert Literal("2024-01-01T24:00:00", datatype=XSD + "dateTime").value == datetime(2024, 1, 2)
    assert not Literal("0", datatype=XSD + "boolean")
    assert to_term(numpy.int64(3)) == Literal(3)
    assert to_term(numpy.bool_(True)) == Literal(True)
    assert to_term(numpy.float64(0.5)) == Literal(0.5)
    assert to_term(enum.Enum("Colour", {"RED": "red"}, type=str).RED) == Literal("red")
    assert to_term(pandas.Timestamp("2024-01-01T00:00:00.000000001")).text == "2024-01-01T00:00:00.000000001"


def test_terms_are_hashed_ordered_pickled_and_printed():
    assert len(set(TERMS + copy.deepcopy(TERMS))) == len(TERMS)
    assert sorted([Literal(10), Literal(9.5), Literal(2)]) == [Literal(2), Literal(9.5), Literal(10)]
    assert A != A.value and Literal(1) != 1
    quad = Quad(A, A, Triple(A, A, Literal(1)))
    for value in [*TERMS, quad, DEFAULT_GRAPH]:
        assert pickle.loads(pickle.dumps(value)) == value
        assert eval(repr(value), vars(tripledger)) == value
    assert b"tripledger._terms" not in pickle.dumps(quad)


def test_a_term_comes_back_from_a_store_and_from_rdflib_as_it_went_in():
    store = tripledger.in_memory()
    objects = {*TERMS, Triple(A, A, Triple(BlankNode(), A, Literal(1)))}
    store.add_all((A, A, value) for value in objects)
    assert {quad.object for quad in store} == objects
    assert {row.o for row in store.query("SELECT ?o { ?s ?p ?o }")} == objects
    assert [to_term(term.to_rdflib()) for term in TERMS] == TERMS
    assert Literal("x", language="en").to_rdflib() == rdflib.Literal("x", lang="en")
    assert Literal(5).to_rdflib().toPython() == 5
    assert Literal(rdflib.Literal(5)) == Literal(5)
    assert IRI(rdflib.RDF.type) == to_term(rdflib.RDF.type) == store.parse_term("rdf:type")


def test_an_invalid_term_that_a_load_has_kept_can_be_pickled():
    store = tripledger.in_memory()
    store.load(data="<a:s> <a:p> <http://e/%zz> .", format="nt", on_error="keep")
    (quad,) = store
    assert pickle.loads(pickle.dumps(quad)) in store


@pytest.mark.parametrize(
    "make",
    [
        lambda: IRI("relative"),
        lambda: IRI("http://e/a b"),
        lambda: BlankNode("a b"),
        lambda: Literal("x", language="not a tag"),
        lambda: Literal("x", language="en", datatype=A),
        lambda: Literal(1, language="en"),
        lambda: Literal("x", direction="rtl"),
        lambda: Literal("x", datatype=rdflib.RDF.langString),
        lambda: Literal(Decimal("NaN")),
        lambda: Literal(Decimal("1E+999999999")),
        lambda: Literal(pandas.NaT),
        lambda: Literal(datetime(2024, 1, 1, tzinfo=timezone(timedelta(seconds=1)))),
    ],
)
def test_an_invalid_term_is_refused(make):
    with pytest.raises(tripledger.InvalidError):
        make()


@pytest.mark.parametrize(
    "value", [None, object(), [1], rdflib.Variable("x"), (Literal(1), A, A), numpy.datetime64(1, "ns")]
)
def test_what_is_no_term_is_a_type_error(value):
    with pytest.raises(TypeError):
        to_term(value)


def test_deep_nesting_is_refused_and_does_not_overflow_the_stack():
    as_object = as_subject = A
    for _ in range(100_000):
        as_object, as_subject = (A, A, as_object), (as_subject, A, A)
    with pytest.raises(tripledger.LimitError):
        to_term(as_object)
    with pytest.raises(TypeError):
        to_term(as_subject)


@pytest.mark.parametrize("rest", ["a b", "a/b#c#d", "a:port/", "a/%zz", "a/<b>", "[a/", "a/b#c d"])
def test_a_web_address_is_checked_like_any_iri(rest):
    assert IRI("https://a.b-c/d_e/../f#g/h").value == "https://a.b-c/d_e/../f#g/h"
    with pytest.raises(tripledger.InvalidError):
        IRI("http://" + rest)
