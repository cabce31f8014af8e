"""Between Python's values and the texts of literals. The native module handles the commonest itself."""

import base64
import math
import numbers
import re
import sys
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Any

from tripledger._errors import InvalidError, LimitError

XSD = "http://www.w3.org/2001/XMLSchema#"
# A `Decimal` as short as `1E+999999999` would otherwise be written out in full.
MAX_EXPONENT = 1_000_000

_MOMENT = re.compile(
    r"(?:(\d{4})-(\d\d)-(\d\d))?T?(?:(\d\d):(\d\d):(\d\d)(?:\.(\d{1,6})0*)?)?(?:(Z)|([+-])(\d\d):(\d\d))?", re.ASCII
)
_DURATION = re.compile(r"(-?)P(?=.)(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.(\d{1,6})0*)?S)?)?", re.ASCII)


def literal_of(value: Any) -> tuple[str, str, str | None]:
    """The text, the datatype and the language of the literal for a value."""
    rdflib = sys.modules.get("rdflib.term")
    if rdflib and isinstance(value, rdflib.Node):
        if not isinstance(value, rdflib.Literal):
            raise TypeError(f"{value!r} is no literal")
        return str(value), str(value.datatype or XSD + "string"), value.language
    text, name = _text_and_type(value)
    return text, XSD + name, None


def _text_and_type(value: Any) -> tuple[str, str]:
    if isinstance(value, str):
        return str.__str__(value), "string"
    if isinstance(value, bool):
        return ("true" if value else "false"), "boolean"
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        # NumPy gives a time of nanoseconds as a bare integer.
        if value.dtype.kind in "biuf" and value.dtype.itemsize <= 8:
            return _text_and_type(value.item())
    elif isinstance(value, numbers.Integral):
        # `str` refuses an `int` of more than 4,300 digits.
        return format(Decimal(int(value)), "f"), "integer"
    if isinstance(value, float):
        special = "NaN" if math.isnan(value) else {math.inf: "INF", -math.inf: "-INF"}.get(value)
        return special or float.__repr__(value), "double"
    if isinstance(value, Decimal):
        if not value.is_finite():
            raise InvalidError(f"xsd:decimal has no value {value}; use a float")
        if abs(value.adjusted()) > MAX_EXPONENT:
            raise LimitError(f"the exponent of {value} is over the limit of {MAX_EXPONENT}")
        return format(value, "f"), "decimal"
    if isinstance(value, date | time):
        return _moment_text(value)
    if isinstance(value, timedelta):
        return _duration_text(value), "dayTimeDuration"
    if isinstance(value, bytes | bytearray):
        return base64.b64encode(value).decode(), "base64Binary"
    raise TypeError(f"a value of the type {type(value).__name__} is no term, and has no literal")


def _moment_text(value: date | time) -> tuple[str, str]:
    # pandas has a missing time, `NaT`, which is a `datetime` that differs from itself.
    if value != value:
        raise InvalidError(f"{value!r} has no literal")
    if not isinstance(value, datetime | time):
        return value.isoformat(), "date"
    offset = value.utcoffset() or timedelta()
    if offset % timedelta(minutes=1) or abs(offset) > timedelta(hours=14):
        raise InvalidError(f"the zone of {value} is not a whole number of minutes within 14 hours; convert it to UTC")
    return value.isoformat().replace("+00:00", "Z"), ("dateTime" if isinstance(value, datetime) else "time")


def _duration_text(value: timedelta) -> str:
    size = abs(value)
    minutes, seconds = divmod(size.seconds, 60)
    fraction = f".{size.microseconds:06}{getattr(size, 'nanoseconds', 0):03}".rstrip("0").rstrip(".")
    parts = [(str(minutes // 60), "H"), (str(minutes % 60), "M"), (f"{seconds}{fraction}", "S")]
    clock = "".join(number + unit for number, unit in parts if number != "0")
    days = f"{size.days}D" if size.days else ""
    return f"{'-' if value < timedelta() else ''}P{days}{'T' + (clock or '0S') if clock or not days else ''}"


def value_of(text: str, datatype: str, canonical: str | None) -> object:
    """`canonical` is the canonical text of a valid number, date or time."""
    name = datatype.removeprefix(XSD) if datatype.startswith(XSD) else ""
    try:
        if canonical is None:
            return _other_value(text, name)
        if name in ("dateTime", "dateTimeStamp", "date", "time"):
            return _moment(canonical, name) or text
        if name.startswith("g"):
            return text
        return Decimal(text) if name == "decimal" else int(Decimal(text))
    except (ValueError, OverflowError):
        return text


def _other_value(text: str, name: str) -> object:
    if name == "base64Binary":
        return base64.b64decode("".join(text.split()), validate=True)
    if name == "hexBinary":
        return bytes.fromhex(text)
    if name in ("duration", "dayTimeDuration") and (found := _DURATION.fullmatch(text)):
        days, hours, minutes, seconds = (int(number or 0) for number in found.groups()[1:5])
        size = timedelta(days, seconds, _microseconds(found[6]), minutes=minutes, hours=hours)
        return -size if found[1] else size
    return text


def _moment(text: str, name: str) -> date | time | None:
    """`None` if Python cannot hold it, as with nanoseconds or the zone of a date."""
    if not (found := _MOMENT.fullmatch(text)):
        return None
    zone = timezone.utc if found[8] else None
    if found[9]:
        zone = timezone(int(found[9] + "1") * timedelta(hours=int(found[10]), minutes=int(found[11])))
    if name == "date":
        return None if zone else date(int(found[1]), int(found[2]), int(found[3]))
    clock = time(int(found[4]), int(found[5]), int(found[6]), _microseconds(found[7]), zone)
    return clock if name == "time" else datetime.combine(date(int(found[1]), int(found[2]), int(found[3])), clock)


def _microseconds(fraction: str | None) -> int:
    return int((fraction or "").ljust(6, "0"))
