//! Any two lines as lexical forms: a canonical form keeps the value, and the order is an order.

#![no_main]

use tripledger::oxrdf::Literal;
use tripledger::oxrdf::vocab::xsd;
use tripledger::term::{Value, compare_terms};
use tripledger::text::Condition;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (first, second) = input.split_once('\n').unwrap_or((input, "0"));
    for datatype in [
        xsd::INTEGER,
        xsd::UNSIGNED_LONG,
        xsd::DECIMAL,
        xsd::FLOAT,
        xsd::DOUBLE,
        xsd::BOOLEAN,
        xsd::DATE_TIME,
        xsd::DATE,
        xsd::TIME,
        xsd::G_YEAR,
        xsd::G_YEAR_MONTH,
        xsd::G_MONTH,
        xsd::G_MONTH_DAY,
        xsd::G_DAY,
    ] {
        let [a, b] = [first, second].map(|text| Literal::new_typed_literal(text, datatype));
        let canonical = Value::canonical(&a);
        assert_eq!(Value::canonical(&canonical), canonical);
        assert!(Condition::equal_to(canonical).matches(&a), "{a}");
        assert_eq!(compare_terms(&a, &b), compare_terms(&b, &a).reverse());
        assert_eq!(compare_terms(&a, &b).is_eq(), a == b);
    }
    for condition in [Condition::icase, Condition::prefix, Condition::word, Condition::like] {
        assert!(condition(first).matches(first));
        condition(second).matches(first);
    }
});
