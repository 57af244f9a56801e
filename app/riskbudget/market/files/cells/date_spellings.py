"""One cell to the dates that it could be."""

from __future__ import annotations

import calendar
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from riskbudget.market.files.source import DateOrder

# Without accents, as cells are compared.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro stycznia styczen ocak январь января",
    "february februar fevrier febrero febbraio februari fevereiro lutego luty subat февраль февраля",
    "march marz maerz mrz mars marzo maart mrt marco marca marzec marts mart марта",
    "april avril abril aprile kwietnia kwiecien nisan апрель апреля",
    "may mai mayo maggio mei maio maja may\u0131s маи мая",
    "june juni juin junio giugno junho czerwca czerwiec haziran июнь июня",
    "july juli juillet julio luglio julho lipca lipiec temmuz июль июля",
    "august aout agosto augustus augusti sierpnia sierpien agustos августа",
    "september septembre septiembre settembre setembro wrzesnia wrzesien eylul сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernika ekim октябрь октября",
    "november novembre noviembre novembro listopada kas\u0131m ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudnia grudzien aral\u0131k декабрь декабря",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|[a-z]+tag|mittwoch)\b\.?,? *")
_TIME = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([ap]m)? *"
    r"(?:z|utc|gmt|[a-z]{1,3}t)? *(?:([-+])(\d\d?):?(\d\d)?)?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DIGITS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_YEAR_MONTH = re.compile(r"(?P<year>\d{4})[-/m:](?P<month>\d\d?)|(?P<month2>\d\d?)[-/](?P<year2>\d{4})")
_QUARTER = re.compile(r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])|q(?P<quarter2>[1-4])[-/ ]?(?P<year2>\d{4})")
_WEEK = re.compile(r"(\d{4})-?w(\d\d)")
_RANGE = re.compile(r"\d{4}-\d\d-\d\d/(?=\d{4}-)")  # pandas writes a week as its first and last day
_FIRST_YEAR, _LAST_YEAR = 1600, 2200
_LONGEST = 50
_BUDDHIST = 543
_ERAS = {
    "民國": 1911,
    "民国": 1911,
    "昭和": 1925,
    "s": 1925,
    "平成": 1988,
    "h": 1988,
    "令和": 2018,
    "r": 2018,
}  # year 0
_ERA = re.compile(rf"^({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?=[-/.]\d)")


@dataclass(frozen=True)
class Spelling:
    """`days` has the date for each order of fields that gives one; the key None means that order does not matter."""

    days: dict[DateOrder | None, date]
    clock: timedelta = timedelta()
    zone: timedelta = timedelta()


@lru_cache(maxsize=16384)
def _spelling(cell: str) -> Spelling | None:
    if _ISO.fullmatch(cell):  # the usual case, and a large file has many
        day = valid_date(gregorian(int(cell[:4])), int(cell[5:7]), int(cell[8:]))
        return Spelling({None: day} if day else {})
    text = _RANGE.sub("", _WEEKDAY.sub("", _unaccented(cell).strip("'\" ")))
    clock = zone = timedelta()
    if time := _TIME.search(text):
        text = text[: time.start()]
        hours = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        clock = timedelta(hours=hours, minutes=int(time[2]), seconds=float((time[3] or "0").replace(",", ".")))
        zone = timedelta(hours=int(time[6] or 0), minutes=int(time[7] or 0)) * (-1 if time[5] == "-" else 1)
    text = re.sub("[年月년월] ?", "-", unicodedata.normalize("NFC", text))
    text = _ERA.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    fields = _fields(text.rstrip("日일").removesuffix("-"))
    if fields is None:
        return None
    return Spelling({order: day for order, parts in fields.items() if (day := valid_date(*parts))}, clock, zone)


def spelling(cell: str) -> Spelling | None:
    """None unless the cell has the shape of a date; one such as 2024-02-30 has the shape, and no `days`."""
    return _spelling(cell) if 5 <= len(cell) <= _LONGEST and not cell.replace(".", "", 1).isdigit() else None


def forget_spellings() -> None:
    """One remembered cell of each row would keep all the memory of a large table from going back to the system."""
    _spelling.cache_clear()


def month_named(cell: str) -> int | None:
    return _MONTHS.get(_unaccented(cell[:_LONGEST]).rstrip("."))


def _unaccented(cell: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c)).casefold()


def valid_date(year: int, month: int, day: int | None = None) -> date | None:
    """Without a day, the month's last: a month's price or return belongs to its end."""
    with suppress(ValueError):
        if _FIRST_YEAR <= year <= _LAST_YEAR:
            return date(year, month, calendar.monthrange(year, month)[1] if day is None else day)
    return None


_Fields = dict[DateOrder | None, tuple[int, int, int | None]]


def _fields(text: str) -> _Fields | None:
    if match := _DIGITS.fullmatch(text):
        return _digit_fields(match[1], int(match[3]), match[4])
    if match := _YEAR_MONTH.fullmatch(text):
        return {None: (int(match["year"] or match["year2"]), int(match["month"] or match["month2"]), None)}
    if match := _QUARTER.fullmatch(text):
        return {None: (int(match["year"] or match["year2"]), 3 * int(match["quarter"] or match["quarter2"]), None)}
    if re.fullmatch(r"\d{8}", text):  # it had a time after it
        return {None: (int(text[:4]), int(text[4:6]), int(text[6:]))}
    if match := _WEEK.fullmatch(text):
        with suppress(ValueError):
            return {None: date.fromisocalendar(int(match[1]), int(match[2]), 5).timetuple()[:3]}
    return _named_month_fields(text)


def _digit_fields(first: str, middle: int, last: str) -> _Fields | None:
    if len(first) > 2 and len(last) <= 2:
        return {None: (gregorian(int(first)), middle, int(last))} if len(first) == 4 or first < "150" else None
    if len(first) > 2 or len(last) not in (2, 4):
        return None
    fields: _Fields = {"day_first": (_year(last), middle, int(first)), "month_first": (_year(last), int(first), middle)}
    if len(first) == len(last) == 2:
        fields["year_first"] = (_year(first), middle, int(last))
    return fields


def _named_month_fields(text: str) -> _Fields | None:
    tokens = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", " ", text))
    words, numbers = [t for t in tokens if t.isalpha()], [t for t in tokens if not t.isalpha()]
    if (
        len(words) != 1
        or words[0] not in _MONTHS
        or not numbers
        or any(len(n) in (3, 5) or len(n) > 5 for n in numbers)
    ):
        return None
    month = _MONTHS[words[0]]
    if len(numbers) == 1 and len(numbers[0]) > 1:
        return {None: (_year(numbers[0]), month, None)}
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return {None: (_year(year), month, int(day))}


def gregorian(year: int) -> int:
    """Taiwan counts its years from 1912, and Thailand from 543 BC. Neither can be taken for a year of our era."""
    return year + _ERAS["民國"] if 50 < year < 150 else year - _BUDDHIST if 2400 < year < 2700 else year


def _year(digits: str) -> int:
    """Histories lie in the past, so two digits are the latest such year up to the next."""
    latest = date.today().year + 1
    return gregorian(int(digits)) if len(digits) > 2 else latest - (latest - int(digits)) % 100
