"""What a file leaves open is asked, by the option that settles it; what is wrong is named."""

import gzip
import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskbudget.engine.estimates import estimate_files
from riskbudget.errors import InputError
from riskbudget.schemas.estimates import EstimateOptions
from tests.support.files import EXAMPLES, RETURNS, SMALL, assert_covariance, read, refusal, workbook

CLEAN = SMALL.to_csv()
QUIET = RETURNS * 20  # in percent, an asset that never loses 1% in a day
WHOLE = (SMALL * [8, 1, 1, 1]).round()  # AAPL crosses 1,000


@pytest.mark.parametrize(
    ("file", "option", "value", "returns"),
    [
        (SMALL[:7].to_csv(date_format="%d/%m/%Y"), "date_order", "day_first", RETURNS[:6]),
        (SMALL[:7].to_csv(date_format="%m/%d/%y"), "date_order", "month_first", RETURNS[:6]),
        ((QUIET / 2).to_csv(), "units", "percent", QUIET / 200),
        ((RETURNS * 7).to_csv(), "units", "percent", RETURNS * 0.07),  # short bonds
        ("Returns (%)\n" + RETURNS.to_csv(), "units", "fractions", RETURNS),
        (RETURNS.abs().to_csv(), "kind", "returns", RETURNS.abs()),
        (WHOLE.map("{:,.0f}".format).to_csv(sep=";"), "decimal", "point", WHOLE.pct_change()),
        (workbook(One=SMALL[:9], Two=SMALL), "sheet", "two", RETURNS),
        (workbook(One=SMALL[:9], Two=SMALL), "sheet", "1", RETURNS[:8]),
        (
            SMALL.stack().to_frame("mid").assign(other=SMALL.iloc[::-1].stack().to_numpy()).to_csv(),
            "field",
            "mid",
            RETURNS,
        ),
        (RETURNS.assign(Level=SMALL.AAPL).to_csv(), "exclude", ["Level"], RETURNS),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 12 else "",
)
def test_an_ambiguity_names_the_option_that_settles_it(file, option, value, returns):
    fault = refusal(file)
    assert fault.pointer == f"/{option}"
    assert option in fault.detail
    assert_covariance(read(file, **{option: value}), returns.cov() * 252)


def test_another_code_page_is_asked_for():
    file = CLEAN.replace("Nestlé", "Газпром").encode("cp1251")
    assert refusal(file).pointer == "/encoding"
    assert read(file, encoding="cp1251").assets[-1] == "Газпром"
    assert refusal(file, encoding="zlib").pointer == "/encoding"


def test_one_stray_byte_leaves_the_other_names_alone():
    reply = read(CLEAN.replace("XOM", "Société Générale").encode().replace(b"MSFT", b"Citro\xebn"))
    assert reply.assets[1:] == ["Citroën", "Société Générale", "Nestlé"]


def test_a_sheet_chosen_by_its_name_is_reported():
    reply = read(workbook(Volumes=SMALL * 0 + 5, Prices=SMALL))
    assert_covariance(reply, RETURNS.cov() * 252)
    assert "'Prices' was read" in reply.warnings[0]


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (" \n", "empty"),
        ("Date,AAPL,MSFT\n", "no table"),
        (CLEAN.split("\n", 1)[1], "no header"),
        (CLEAN.replace("MSFT", "AAPL"), "'AAPL' is repeated"),
        (CLEAN.replace("MSFT", ""), "column 3 has numbers but no name"),
        (CLEAN.replace("127.5,", "about 127.5,", 1), "line 2, under 'AAPL', holds 'about 127.5'"),
        (CLEAN.replace("127.5,", "1.2.3,", 1), "line 2, under 'AAPL'"),
        (CLEAN.replace("127.5,", "12 7.5,", 1), "line 2, under 'AAPL'"),
        (CLEAN.replace("127.5,", "1e999,", 1), "line 2, under 'AAPL'"),
        (CLEAN.replace("127.5,", "-12.5,", 1), "'AAPL' is -12.5 on 2021-01-04"),
        (SMALL.AAPL[:9].to_csv().replace("127.5", "-12.5"), "'AAPL' is -12.5 on 2021-01-04"),
        (CLEAN.replace("127.5,", "1,127.5,", 1), "line 2 has 6 cells, but the header has 5"),
        (CLEAN.replace("127.5,", '"127.5,', 1), "line 2 has a quotation mark"),
        (CLEAN.replace("2021-01-06", "2021-02-30"), "line 4 has '2021-02-30' where a date belongs"),
        (CLEAN.replace("2021-01-06", "2021-O1-06"), "line 4 has '2021-O1-06' where a date belongs"),
        (CLEAN.replace("2021-01-04", "2021-O1-04"), "line 2 has '2021-O1-04' where a date belongs"),
        (
            CLEAN.replace("2021-01-06", "2021-01-05"),
            "2021-01-05 is repeated with different values, on line 3 and line 4",
        ),
        (CLEAN.replace("2021-01-13", "13/01/2021").replace("2021-01-14", "01/14/2021"), "written in two ways"),
        (SMALL.to_csv(date_format="day %j of %Y"), "where a date belongs"),
        (SMALL.assign(Date=SMALL.index[0], More=5.5).to_csv(), "dates that differ from the first column's"),
        ((1 + RETURNS).to_csv(), "returns with 1 added"),
        (b"%PDF-1.7\n", "a PDF"),
        ('{"assets": []}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 250)), "not text"),
        (gzip.compress(CLEAN.encode())[:-20], "damaged"),
        (workbook(Sheet1=SMALL)[:-200], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or locked"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "",
)
def test_a_fault_is_named(file, words):
    assert words in refusal(file).detail


def test_doubtful_rows_and_columns_are_warned_of():
    prices = SMALL.assign(Delisted=np.nan)
    prices.iloc[3, 0] = 0
    reply = read(prices.to_csv() + ",1,2,3,4,\n")
    assert_covariance(reply, SMALL.drop(SMALL.index[3]).pct_change().cov() * 252)
    for words in ("line 42 has numbers but no date", "'Delisted' had no values", "a price of 0 was read as missing"):
        assert any(words in warning for warning in reply.warnings), words


def test_selection():
    reply = read(CLEAN, assets=["xom, AAPL", "MSFT"], exclude=["MSFT"], start="2021-01-11", end="2021-02-01")
    assert reply.assets == ["XOM", "AAPL"]
    assert_covariance(reply, SMALL.loc["2021-01-11":"2021-02-01", reply.assets].pct_change().cov() * 252)
    assert "'APPL' (did you mean 'AAPL'?)" in refusal(CLEAN, assets=["APPL"]).detail
    assert refusal(CLEAN, start="2030-01-01").pointer == "/start"


def far_corner():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: gzip.compress(b"1,2\n" * 2**20),
        lambda: gzip.compress(b"\n" * 2**19),
        lambda: b"a" + b"," * 1000 + b"\n" + b"1\n" * 1000,
        lambda: ("date,ticker,close\n" + "".join(f"{40000 + k},T{k},1.5\n" for k in range(1000))).encode(),
        far_corner,
    ],
)
def test_a_small_file_cannot_take_much_memory(make):
    with pytest.raises(InputError, match="too large"):
        estimate_files({"file": (make(), None)}, EstimateOptions(), max_unpacked_bytes=2**20)


SEEDS = [SMALL[:6].to_csv(), RETURNS[:4].stack().to_csv(), RETURNS.cov().to_csv(), "asset,mu\nAAPL,5%\nMSFT,0.1\n"]
SEEDS += [(EXAMPLES / name).read_text()[:150] for name in ("budgets.csv", "sectors.csv")]
SEEDS += ["asset,sector,target,Big\nAAPL,A,0.5,x\nMSFT,B,0.5,\ntarget,,,0.2\n"]
PIECES = ["", ",", "\n", '"', ";", "0", "-1", "1e308", "1e-320", "²", "Date", "Close", "target", "%", "2021-01-04", "x"]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 70), st.sampled_from(PIECES)), max_size=6), st.data())
def test_a_mangled_file_is_read_or_refused(seed, edits, data):
    pieces = re.split("([,\n])", seed)
    for at, piece in edits:
        pieces[at % len(pieces)] = piece
    part = data.draw(st.sampled_from(["file", "budgets", "expected_returns"]))
    try:
        reply = read(**{"file": CLEAN, part: "".join(pieces)})
    except InputError:
        return
    assert reply.covariance is None or np.isfinite(reply.covariance).all()
    assert len(set(reply.assets)) == len(reply.assets) > 0
