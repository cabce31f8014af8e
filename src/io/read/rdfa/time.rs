//! The datatype that HTML+RDFa gives to a date or a time.

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

/// Goes by the shape of the text, in which `0` stands for a digit.
pub(super) fn datatype(text: &str) -> Option<NamedNodeRef<'static>> {
    let shape = text.replace(|c: char| c.is_ascii_digit(), "0");
    let shape = shape.strip_prefix('-').unwrap_or(&shape);
    if let Some(parts) = shape.strip_prefix('P') {
        let (days, time) = parts.split_once('T').unwrap_or((parts, ""));
        let is_duration = !parts.is_empty()
            && !parts.ends_with('T')
            && has_units(days, "YMD")
            && has_units(&time.replacen("0.0", "0", 1), "HMS");
        return is_duration.then_some(xsd::DURATION);
    }
    let local =
        ["Z", "+00:00", "-00:00"].iter().find_map(|zone| shape.strip_suffix(zone)).unwrap_or(shape);
    let whole = match local.split_once('.') {
        Some((whole, fraction)) if whole.ends_with(":00") && is_number(fraction) => whole,
        _ => local,
    };
    match whole {
        "0000-00-00T00:00:00" => Some(xsd::DATE_TIME),
        "0000-00-00" => Some(xsd::DATE),
        "00:00:00" => Some(xsd::TIME),
        "0000-00" => Some(xsd::G_YEAR_MONTH),
        "0000" => Some(xsd::G_YEAR),
        _ => None,
    }
}

fn is_number(shape: &str) -> bool {
    !shape.is_empty() && shape.bytes().all(|byte| byte == b'0')
}

/// Whether the shape is numbers with some of these units, in their order.
fn has_units(mut shape: &str, units: &str) -> bool {
    for unit in units.chars() {
        if let Some((_, rest)) = shape.split_once(unit).filter(|(number, _)| is_number(number)) {
            shape = rest;
        }
    }
    shape.is_empty()
}
