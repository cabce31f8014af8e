//! Exact decimal numbers of any size.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::error::Error;

/// An exact decimal number of any size. It is read, printed and compared; it has no arithmetic.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Decimal {
    negative: bool,
    /// With no zero at either end. The number is `0.digits` times ten to the `exponent`.
    digits: String,
    exponent: i64,
}

impl Decimal {
    /// From the lexical form of an `xsd:decimal`.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all = [whole, fraction].concat();
        if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let significant = all.trim_start_matches('0');
        if significant.is_empty() {
            return Some(Self::default());
        }
        Some(Self {
            negative: text.starts_with('-'),
            digits: significant.trim_end_matches('0').to_owned(),
            exponent: significant.len() as i64 - fraction.len() as i64,
        })
    }

    /// The shortest decimal that reads back as this float, if it is finite.
    pub(super) fn of_float(float: impl fmt::LowerExp) -> Option<Self> {
        let text = format!("{float:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let mut number = Self::parse(mantissa)?;
        number.exponent += exponent.parse::<i64>().ok()?;
        Some(number)
    }

    pub(super) fn sign(&self) -> Ordering {
        match (self.digits.is_empty(), self.negative) {
            (true, _) => Ordering::Equal,
            (_, true) => Ordering::Less,
            _ => Ordering::Greater,
        }
    }

    /// The nearest double, which is infinite beyond their range.
    pub fn to_f64(&self) -> f64 {
        let sign = if self.negative { "-" } else { "" };
        format!("{sign}0.{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN)
    }

    /// Appends bytes that sort as the numbers do. The first is 1, 2 or 3.
    pub(super) fn push_rank(&self, out: &mut Vec<u8>) {
        out.push((self.sign() as i8 + 2) as u8);
        let start = out.len();
        // No literal is long enough to take the exponent beyond 32 bits.
        out.extend((self.exponent as i32 ^ i32::MIN).to_be_bytes());
        out.extend(self.digits.bytes().chain([0]));
        if self.negative {
            out[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let size = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
        self.sign().cmp(&other.sign()).then(if self.negative { size.reverse() } else { size })
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Reads digits with an optional sign and point, such as `-012.50`.
impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let reason = "a decimal is digits with an optional sign and point";
        Self::parse(text).ok_or_else(|| Error::invalid(format!("the number `{text}`"), reason))
    }
}

/// The canonical form of XML Schema 1.1, such as `-12.5` or `3`.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, digits) = (if self.negative { "-" } else { "" }, &self.digits);
        let point = self.exponent.unsigned_abs() as usize;
        match self.exponent {
            _ if digits.is_empty() => f.write_str("0"),
            ..=0 => write!(f, "{sign}0.{}{digits}", "0".repeat(point)),
            _ if point < digits.len() => {
                write!(f, "{sign}{}.{}", &digits[..point], &digits[point..])
            }
            _ => write!(f, "{sign}{digits}{}", "0".repeat(point - digits.len())),
        }
    }
}
