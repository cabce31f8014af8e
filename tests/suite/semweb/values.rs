use std::time::{Duration, UNIX_EPOCH};

use proptest::prelude::*;
use tripledger::oxrdf::Literal;
use tripledger::oxrdf::vocab::xsd;
use tripledger::term::{Decimal, Moment, Prefixes, Value, compare_terms};

use super::{check, literal};
use crate::support::term;

fn typed(text: &str, name: &str) -> Literal {
    literal(&format!("\"{text}\"^^xsd:{name}"))
}

#[test]
fn a_value_has_one_canonical_form() {
    for (name, text, canonical) in [
        ("int", "+01", "1"),
        ("integer", "-0", "0"),
        (
            "integer",
            "-00123456789012345678901234567890123456789012",
            "-123456789012345678901234567890123456789012",
        ),
        ("unsignedLong", "18446744073709551615", "18446744073709551615"),
        ("decimal", "+010.500", "10.5"),
        ("decimal", "-.050", "-0.05"),
        ("decimal", "100.", "100"),
        ("double", "100", "1.0E2"),
        ("double", "-0", "-0.0E0"),
        ("double", "1e999", "INF"),
        ("float", "0.1", "1.0E-1"),
        ("float", "NaN", "NaN"),
        ("boolean", "1", "true"),
        ("dateTime", "1999-12-31T24:00:00+00:00", "2000-01-01T00:00:00Z"),
        ("dateTime", "-0044-03-15T12:00:01.50-05:30", "-0044-03-15T12:00:01.5-05:30"),
        ("date", "12024-02-29", "12024-02-29"),
        ("time", "24:00:00", "00:00:00"),
        ("gYear", "1642", "1642"),
        ("gYearMonth", "1642-02Z", "1642-02Z"),
        ("gMonthDay", "--02-29", "--02-29"),
        ("gMonth", "--12", "--12"),
        ("gDay", "---31+14:00", "---31+14:00"),
    ] {
        assert!(Value::of(&typed(text, name)).is_some(), "{text}");
        assert_eq!(Value::canonical(&typed(text, name)), typed(canonical, name));
    }
}

#[test]
fn an_ill_typed_literal_has_no_value_and_stays_as_it_is() {
    for (name, texts) in [
        ("integer", &["", "1.0", "1e3", " 1", "--1", "+", "１"][..]),
        ("byte", &["128", "-129"]),
        ("unsignedLong", &["18446744073709551616", "-1"]),
        ("positiveInteger", &["0", "-99999999999999999999999999999999999999999"]),
        ("decimal", &[".", "1.2.3", "1e1"]),
        ("double", &["inf", "nan", "Infinity", "e1", "0x1"]),
        ("boolean", &["TRUE", "yes"]),
        (
            "date",
            &[
                "2023-02-29",
                "2024-02-30",
                "2024-04-31",
                "1900-02-29",
                "2024-13-01",
                "24-01-01",
                "99999999999999999999-01-01",
            ],
        ),
        ("gMonthDay", &["--02-30"]),
        ("dateTime", &["2024-01-01", "2024-01-01T25:00:00", "2024-01-01T00:00:00+15:00"]),
        ("dateTimeStamp", &["2024-01-01T00:00:00"]),
    ] {
        for literal in texts.iter().map(|text| typed(text, name)) {
            assert_eq!(Value::of(&literal), None, "{literal}");
            assert_eq!(Value::canonical(&literal), literal);
        }
    }
}

#[test]
fn values_go_in_and_come_out() {
    let noon = Moment::date_time(2024, 2, 29, 12, 0, 0.25).unwrap().with_offset(-90).unwrap();
    for value in [
        Value::Boolean(true),
        Value::Integer(i64::MIN),
        Value::Decimal("0.1".parse().unwrap()),
        Value::Float(1.5e-40),
        Value::Double(f64::NEG_INFINITY),
        Value::Moment(noon),
        Value::Moment(Moment::date(-1, 1, 1).unwrap()),
        Value::Moment(Moment::time(23, 59, 59.0).unwrap()),
    ] {
        assert_eq!(Value::of(&Literal::from(value.clone())), Some(value));
    }
    assert_eq!((noon.year(), noon.month(), noon.day()), (Some(2024), Some(2), Some(29)));
    assert_eq!((noon.time_of_day(), noon.offset()), (Some((12, 0, 0.25)), Some(-90)));
    assert_eq!(noon.to_system_time(), Some(UNIX_EPOCH + Duration::from_millis(1_709_213_400_250)));
    assert_eq!(Value::of(&typed("2.5", "decimal")).unwrap().to_f64(), Some(2.5));
    assert!(Moment::date(2023, 2, 29).is_err() && Moment::time(1, 1, f64::NAN).is_err());
    assert!(noon.with_offset(841).is_err() && "1,5".parse::<Decimal>().is_err());
}

#[test]
fn any_instant_comes_back_through_its_literal() {
    check(
        2000,
        (-300_000_000_000_i64..250_000_000_000, 0_u32..1_000_000_000),
        |(seconds, nanos)| {
            let time = jiff::Timestamp::new(seconds, 0).unwrap() + Duration::new(0, nanos);
            let moment = Moment::try_from(std::time::SystemTime::from(time)).unwrap();
            assert_eq!(moment.to_system_time(), Some(time.into()));
            assert_eq!(Value::of(&Literal::from(moment)), Some(Value::Moment(moment)));
        },
    );
}

#[test]
fn any_text_is_a_value_in_canonical_form_or_none() {
    let text = "-?([0-9]{4}|[1-9][0-9]{9,19})-[01][0-9]-[0-3][0-9](T[0-2][0-9]:[05][09]:[05][09](\\.[0-9]{1,20})?)?(Z|[+-][01][0-4]:00)?";
    check(3000, text, |text| {
        for datatype in [xsd::DATE, xsd::DATE_TIME] {
            let literal = Literal::new_typed_literal(&text, datatype);
            assert_eq!(Value::of(&Value::canonical(&literal)), Value::of(&literal));
            if !text.contains("T24") && Value::of(&literal).is_some() && !text.starts_with("-0000")
            {
                let day = text.find('T').unwrap_or(10);
                assert_eq!(Value::canonical(&literal).value()[..day], text[..day]);
            }
        }
    });
}

#[test]
fn terms_have_a_total_order() {
    let huge = "9".repeat(400);
    let ascending = [
        "'-INF'^^xsd:double",
        &format!("-{huge}"),
        "-1e300",
        "-10",
        "-9.5",
        "-9",
        "-0.05",
        "0e0",
        "0",
        "1e-300",
        "0.1e0",
        "0.1",
        "'1'^^xsd:float",
        "'01'^^xsd:byte",
        "1",
        "1.0",
        "2",
        "10",
        "9007199254740992",
        "9007199254740993",
        "1e308",
        &huge,
        "'INF'^^xsd:float",
        "'NaN'^^xsd:double",
        "'-0100-01-01'^^xsd:date",
        "'1999'^^xsd:gYear",
        "'2000-01-01T01:00:00+02:00'^^xsd:dateTime",
        "'2000-01-01'^^xsd:date",
        "'10000-01-01'^^xsd:date",
        "'09:00:00'^^xsd:time",
        "false",
        "true",
        "''",
        "'10'",
        "'9'",
        "'A'",
        "'a'",
        "'a'^^xsd:integer",
        "'a'^^<e:type>",
        "'a'@en",
        "'a'@nl",
        "'á'",
        "'ab'",
        "'B'",
        "_:a",
        "_:b",
        "<e:B>",
        "<e:a>",
        "<<( _:s <e:p> 2 )>>",
        "<<( _:s <e:p> 10 )>>",
    ]
    .map(term);
    for (i, a) in ascending.iter().enumerate() {
        for (j, b) in ascending.iter().enumerate() {
            assert_eq!(compare_terms(a, b), i.cmp(&j), "{a} {b}");
        }
    }
}

#[test]
fn numbers_are_ordered_as_their_values() {
    let finite = || any::<f64>().prop_filter("finite", |it| it.is_finite());
    check(2000, (finite(), finite(), any::<i64>(), -20_i64..20), |(a, b, c, d)| {
        let (x, y): (Decimal, Decimal) =
            (a.to_string().parse().unwrap(), b.to_string().parse().unwrap());
        assert_eq!(Some(x.cmp(&y)), a.partial_cmp(&b));
        assert_eq!(x.to_f64(), a);
        if a != b {
            assert_eq!(compare_terms(&Literal::from(a), &Literal::from(y)), a.total_cmp(&b));
        }
        assert_eq!(compare_terms(&Literal::from(c), &Literal::from(d)), c.cmp(&d));
    });
}

#[test]
fn a_number_of_a_million_digits_does_no_harm() {
    let digits = "1234567890".repeat(100_000);
    let [integer, double] =
        [xsd::INTEGER, xsd::DOUBLE].map(|it| Literal::new_typed_literal(&digits, it));
    assert_eq!(Value::canonical(&integer), integer);
    assert_eq!(Value::of(&double), Some(Value::Double(f64::INFINITY)));
    assert!(compare_terms(&integer, &double).is_lt());
}

#[test]
fn the_longest_namespace_abbreviates() {
    let store = tripledger::Store::in_memory();
    let register = |tx: &mut tripledger::Transaction| {
        tx.register_prefix("e", "http://e/")?;
        tx.register_prefix("long", "http://e/a/")
    };
    store.transaction(register).unwrap();
    let prefixes = store.view().prefixes().unwrap();
    assert_eq!(prefixes.abbreviate("http://e/a/b"), Some(("long", "b")));
    assert_eq!(prefixes.abbreviate("http://e/ab"), Some(("e", "ab")));
    assert_eq!(prefixes.abbreviate("http://other/"), None);
    assert_eq!(prefixes.expand("long", "b").unwrap().as_str(), "http://e/a/b");
    assert_eq!(Prefixes::default().expand("long", "b"), None);
}
