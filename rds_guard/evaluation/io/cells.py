"""A spreadsheet cell's text as it is shown. A workbook stores 20% as 0.2, beside its format."""

import re
from datetime import date, datetime, time, timedelta

# The parts of a number format that are shown as they are, or that set a colour or a locale.
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]{2,}\]')
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip


def shown_text(value: object, number_format: str) -> str:
    codes = _LITERALS.sub("", number_format.partition(";")[0]).lower()
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float() if "%" in codes:
            return f"{value * 100:.13g}%"
        case int() | float() if value == int(value):
            return str(int(value)).zfill(len(codes) if set(codes) == {"0"} else 0)
        case float():
            return f"{value:.15g}"
        case datetime() if "h" in codes and not {"d", "y"} & set(codes):
            return _clock(value.time(), codes)
        case datetime() if value.time() != time() and "h" in codes:
            return f"{_day(value, codes)} {_clock(value.time(), codes)}"
        case date():
            return _day(value, codes)
        case time():
            return _clock(value, codes)
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
    return str(value).strip()


def _day(value: date, codes: str) -> str:
    """Leave out what isn't shown: a spreadsheet makes up the year of "9 November"."""
    month = _MONTHS[value.month - 1]
    if "d" in codes and "y" not in codes:
        return f"{value.day} {month}"
    if "y" in codes and "d" not in codes:
        return f"{month} {value.year}" if "m" in codes else str(value.year)
    return f"{value.year:04}-{value.month:02}-{value.day:02}"


def _clock(value: time, codes: str) -> str:
    rest = f":{value.minute:02}" + f":{value.second:02}" * bool(value.second)
    if "am/pm" in codes:
        return f"{value.hour % 12 or 12}{rest} {'PM' if value.hour >= 12 else 'AM'}"
    return f"{value.hour}{rest}"
