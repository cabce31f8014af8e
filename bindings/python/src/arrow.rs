//! Columns of terms as Arrow arrays.
//!
//! A column gets a type only if that type holds every one of its values exactly. Otherwise it is text.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, Decimal128Array, Float64Array, Int64Array,
    LargeStringArray, RecordBatch, RecordBatchIterator, RecordBatchOptions, Time64MicrosecondArray,
    TimestampMicrosecondArray, TimestampNanosecondArray,
};
use arrow_schema::{DECIMAL128_MAX_PRECISION, Field, Schema};
use tripledger::oxrdf::vocab::xsd;
use tripledger::oxrdf::{LiteralRef, NamedNodeRef, TermRef};
use tripledger::term::{Decimal, Moment, Value, to_ntriples};

use crate::error::{Failure, Outcome};
use crate::term::widen;

const NANOS_PER_SECOND: i128 = 1_000_000_000;
const SECONDS_PER_DAY: i128 = 86_400;

/// A column of terms.
pub trait Cells {
    /// The text of each literal, each IRI without brackets, and all other terms as in N-Triples.
    fn texts(&self) -> &LargeStringArray;
    fn term(&self, row: usize) -> Option<TermRef<'_>>;
    /// A term of each kind, language and datatype that occurs. Their texts mean nothing.
    fn samples(&self) -> impl Iterator<Item = TermRef<'_>>;
}

pub fn stream(
    names: &[String],
    columns: &[impl Cells],
    rows: usize,
    as_ntriples: bool,
) -> Outcome<FFI_ArrowArrayStream> {
    let array = |column| if as_ntriples { quoted(column, |_| true) } else { array(column) };
    let arrays: Vec<ArrayRef> = columns.iter().map(array).collect::<Outcome<_>>()?;
    let field =
        |(name, array): (&String, &ArrayRef)| Field::new(name, array.data_type().clone(), true);
    let schema = Arc::new(Schema::new(Vec::from_iter(names.iter().zip(&arrays).map(field))));
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    let batch = RecordBatch::try_new_with_options(schema.clone(), arrays, &options)
        .map_err(|error| Failure::invalid(error.to_string()))?;
    Ok(FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema))))
}

#[derive(Clone, Copy, PartialEq)]
enum Family<'a> {
    /// IRIs, blank nodes and triple terms, whose texts cannot be taken for each other.
    Resource,
    Text,
    Number,
    Instant,
    Other(NamedNodeRef<'a>),
}

fn family(term: TermRef<'_>) -> Family<'_> {
    let TermRef::Literal(literal) = term else { return Family::Resource };
    // Every numeric type has one of these two values.
    let is_number = |text| {
        let value = Value::of(LiteralRef::new_typed_literal(text, literal.datatype()));
        value.is_some_and(|value| value.to_f64().is_some())
    };
    match literal.datatype() {
        datatype if datatype == xsd::STRING || literal.language().is_some() => Family::Text,
        datatype if datatype == xsd::DATE_TIME || datatype == xsd::DATE_TIME_STAMP => {
            Family::Instant
        }
        _ if is_number("1") || is_number("-1") => Family::Number,
        datatype => Family::Other(datatype),
    }
}

fn array(column: &impl Cells) -> Outcome<ArrayRef> {
    let mut families = column.samples().map(family);
    let first = families.next().unwrap_or(Family::Text);
    if families.any(|family| family != first) {
        // Without its quotes, the literal "1" could be taken for a number, or "a:b" for an IRI.
        return quoted(column, |term| term.is_literal());
    }
    let typed = match first {
        Family::Number => integers(column).or_else(|| fractions(column)),
        Family::Instant => instants(column),
        Family::Other(datatype) if datatype == xsd::BOOLEAN => booleans(column),
        Family::Other(datatype) if datatype == xsd::DATE => dates(column),
        Family::Other(datatype) if datatype == xsd::TIME => times(column),
        _ => None,
    };
    Ok(typed.unwrap_or_else(|| Arc::new(column.texts().clone())))
}

/// Text in which the chosen terms are written as in N-Triples.
fn quoted(column: &impl Cells, is_chosen: impl Fn(TermRef<'_>) -> bool) -> Outcome<ArrayRef> {
    let texts = column.texts();
    let mut builder = LargeStringBuilder::with_capacity(texts.len(), texts.values().len());
    for (row, text) in texts.iter().enumerate() {
        match column.term(row).filter(|&term| is_chosen(term)) {
            Some(term) => builder.append_value(to_ntriples(term)?),
            None => builder.append_option(text),
        }
    }
    Ok(Arc::new(builder.finish()))
}

/// Converts the value of each bound cell. It is `None` if a cell has no value, or `convert` refuses one.
fn values<T, C: FromIterator<Option<T>>>(
    column: &impl Cells,
    convert: impl Fn(Value) -> Option<T>,
) -> Option<C> {
    let cell = |row| match column.term(row) {
        None => Some(None),
        Some(TermRef::Literal(literal)) => convert(Value::of(literal)?).map(Some),
        Some(_) => None,
    };
    (0..column.texts().len()).map(cell).collect()
}

fn shared(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}

fn booleans(column: &impl Cells) -> Option<ArrayRef> {
    let truth = |value| if let Value::Boolean(truth) = value { Some(truth) } else { None };
    values::<_, Vec<_>>(column, truth).map(BooleanArray::from).map(shared)
}

fn integers(column: &impl Cells) -> Option<ArrayRef> {
    let integer = |value| if let Value::Integer(number) = value { Some(number) } else { None };
    values::<_, Int64Array>(column, integer).map(shared)
}

fn fractions(column: &impl Cells) -> Option<ArrayRef> {
    let is_float = |term| matches!(term, TermRef::Literal(it) if [xsd::FLOAT, xsd::DOUBLE].contains(&it.datatype()));
    if column.samples().any(is_float) { doubles(column) } else { decimals(column) }
}

/// An integer or a decimal is taken only if its double prints as the same number.
fn doubles(column: &impl Cells) -> Option<ArrayRef> {
    let double = |value: Value| match value {
        Value::Double(number) => Some(number),
        Value::Float(number) => Some(widen(number)),
        Value::Integer(number) => (number.unsigned_abs() <= 1 << 53).then_some(number as f64),
        Value::Decimal(exact) => {
            Some(exact.to_f64()).filter(|it| it.to_string().parse::<Decimal>().ok() == Some(exact))
        }
        _ => None,
    };
    values::<_, Float64Array>(column, double).map(shared)
}

fn decimals(column: &impl Cells) -> Option<ArrayRef> {
    let digits_and_places = |value: Value| {
        let text = value.to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let fraction = fraction.trim_end_matches('0');
        Some(([whole, fraction].concat().parse::<i128>().ok()?, u8::try_from(fraction.len()).ok()?))
    };
    let numbers: Vec<_> = values(column, digits_and_places)?;
    let scale = numbers.iter().flatten().map(|&(_, places)| places).max()?;
    let scaled = |(digits, places): (i128, u8)| {
        let number = digits.checked_mul(10_i128.checked_pow((scale - places).into())?)?;
        (number.unsigned_abs() < 10_u128.pow(DECIMAL128_MAX_PRECISION.into())).then_some(number)
    };
    let array: Decimal128Array = each(&numbers, scaled)?;
    array
        .with_precision_and_scale(DECIMAL128_MAX_PRECISION, scale.try_into().ok()?)
        .ok()
        .map(shared)
}

/// Converts each bound cell. It is `None` if `convert` refuses one.
fn each<A: Copy, T, C: FromIterator<Option<T>>>(
    cells: &[Option<A>],
    convert: impl Fn(A) -> Option<T>,
) -> Option<C> {
    cells.iter().map(|cell| cell.map_or(Some(None), |it| convert(it).map(Some))).collect()
}

fn moment(value: Value) -> Option<Moment> {
    if let Value::Moment(moment) = value { Some(moment) } else { None }
}

/// The days since 1970 in the proleptic Gregorian calendar, for the years that Python has.
fn days(moment: &Moment) -> Option<i128> {
    let year = i128::from(moment.year().filter(|year| (1..=9999).contains(year))?);
    let (month, day) = (i128::from(moment.month()?), i128::from(moment.day()?));
    // In a year that starts in March, the leap day comes last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    Some(365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469)
}

/// The nanoseconds since midnight. It is `None` if the seconds have more than nine places.
fn clock(moment: &Moment) -> Option<i128> {
    let (hour, minute, second) = moment.time_of_day()?;
    let whole = i128::from(hour) * 3600 + i128::from(minute) * 60;
    // The seconds come as a double, so only the text shows how many places they have.
    let text = moment.to_string();
    let places = text
        .split_once('.')
        .map_or(0, |(_, rest)| rest.bytes().take_while(u8::is_ascii_digit).count());
    (places <= 9).then(|| whole * NANOS_PER_SECOND + (second * 1e9).round() as i128)
}

fn micros(nanos: i128) -> Option<i64> {
    (nanos % 1000 == 0).then(|| i64::try_from(nanos / 1000).ok())?
}

fn dates(column: &impl Cells) -> Option<ArrayRef> {
    let date =
        |value| i32::try_from(days(&moment(value).filter(|it| it.offset().is_none())?)?).ok();
    values::<_, Date32Array>(column, date).map(shared)
}

fn times(column: &impl Cells) -> Option<ArrayRef> {
    let time = |value| micros(clock(&moment(value).filter(|it| it.offset().is_none())?)?);
    values::<_, Time64MicrosecondArray>(column, time).map(shared)
}

/// Times that all have a zone are given in UTC. Those without one cannot share a column with them.
fn instants(column: &impl Cells) -> Option<ArrayRef> {
    let instant = |value| {
        let moment = moment(value)?;
        let seconds =
            days(&moment)? * SECONDS_PER_DAY - i128::from(moment.offset().unwrap_or(0)) * 60;
        Some((seconds * NANOS_PER_SECOND + clock(&moment)?, moment.offset().is_some()))
    };
    let instants: Vec<_> = values(column, instant)?;
    let (_, has_zone) = *instants.iter().flatten().next()?;
    let nanos: Vec<_> =
        each(&instants, |(nanos, is_zoned)| (is_zoned == has_zone).then_some(nanos))?;
    let zone = has_zone.then_some("UTC");
    if let Some(array) = each::<_, _, TimestampMicrosecondArray>(&nanos, micros) {
        return Some(shared(array.with_timezone_opt(zone)));
    }
    let array: TimestampNanosecondArray = each(&nanos, |it| i64::try_from(it).ok())?;
    Some(shared(array.with_timezone_opt(zone)))
}
