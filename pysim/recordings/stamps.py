"""The time that a serial monitor writes before each line from a board."""

import re
from typing import NamedTuple

_ISO_DATE = r"\d{4}[-/]\d\d[-/]\d\d[T ]"
_FRACTION = r"(?:[.,:]\d{1,9})?(?: ?[AaPp][Mm])?"
_TIME = rf"(?P<time>(?:{_ISO_DATE})?(?:\d{{1,5}}:)?\d\d?:\d\d?{_FRACTION})"
# Any other date, or a count of days, is passed over: the time of day is unwrapped at midnight.
_DATE = r"(?:[\w./,-]{1,10} +){0,3}?"
_NUMERIC_DATE = r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4},? )??"
_FIRST_FIELD = r"(?![-+]\d\d:?\d\d)(?=[-+]?\d|\w+ ?[:=])"  # not a time zone


class Stamp(NamedTuple):
    pattern: re.Pattern[str]
    column_gap: str = ""
    """The white space that ends it, if no mark does. Such a file may be an ordinary table."""

    def split(self, line: str) -> tuple[str, str]:
        """The time, or "" if the line has none, and what the board printed.

        >>> find_stamp(["10:00:00.250 -> 1,190"]).split("10:00:00.500 -> 0,193")
        ('10:00:00.500', '0,193')
        """
        if not (found := self.pattern.match(line)):
            return "", line
        printed = line[found.end() :]
        is_in_quotes = found[0].count('"') == 1  # a spreadsheet's, which span the stamp's end
        return found["time"], printed.replace('"', "") if is_in_quotes else printed


_STAMPS = (
    Stamp(re.compile(rf'\s*"?{_DATE}{_TIME}\s*-?>\s*')),  # Arduino IDE, PlatformIO
    Stamp(re.compile(rf'\s*"?\[ *{_DATE}{_TIME}[^\]]{{0,12}}\]"?[:,;]?\s*')),  # minicom, Tera Term
    Stamp(re.compile(rf"{_NUMERIC_DATE}{_TIME}:\s+")),
    Stamp(re.compile(rf"{_NUMERIC_DATE}{_TIME}\t"), "\t"),  # CoolTerm
    Stamp(re.compile(rf"{_NUMERIC_DATE}{_TIME} +{_FIRST_FIELD}"), " "),
)


def find_stamp(lines: list[str]) -> Stamp | None:
    """The kind of stamp that most of the lines begin with."""
    for stamp in _STAMPS:
        if 2 * sum(bool(stamp.pattern.match(line)) for line in lines) > len(lines):
            return stamp
    return None
