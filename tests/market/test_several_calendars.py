"""Securities that each have their own dates meet by date: side by side in one file, or one file a ticker."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from tests.support.files import PRICES, RETURNS, SMALL, assert_covariance, read, refusal, warned, workbook, zipped

OWN = {
    "AAPL": PRICES.AAPL[:100].drop(PRICES.index[3]),
    "MSFT": PRICES.MSFT[:100].drop(PRICES.index[[9, 20]]),
    "XOM": PRICES.XOM[4:97],
}
ALIGNED = pd.DataFrame(OWN).dropna().pct_change().cov() * 252
ISO, GERMAN = "{:%Y-%m-%d}".format, "{:%d.%m.%Y}".format


def serial(day):
    return str((day - pd.Timestamp("1899-12-30")).days)


def side_by_side(head, row, sep=",", below=""):
    """`head` gives a block's header rows, and `row` the cells for a date and a price."""
    blocks = [[*head(name), *(row(day, price) for day, price in series.items())] for name, series in OWN.items()]
    rows = zip_longest(*blocks, fillvalue=[below] * len(blocks[0][-1]))
    return "".join(sep.join(str(cell) for block in cells for cell in block) + "\n" for cells in rows)


def quotes(series):
    return pd.DataFrame({"Open": series + 1, "Close": series * 2 + 1, "Adj Close": series, "Volume": 1000})


SIDE_BY_SIDE = {
    "name over the dates": side_by_side(lambda n: [[n, "", ""], ["Date", "PX_LAST", ""]], lambda d, p: [ISO(d), p, ""]),
    "name over the prices": side_by_side(
        lambda n: [["", n], ["Dates", "Last"]], lambda d, p: [ISO(d), p], below="#N/A"
    ),
    "name alone": side_by_side(lambda n: [[n, ""]], lambda d, p: [f"{d:%m/%d/%Y}", p]),
    "name as the header": side_by_side(lambda n: [["Date", n]], lambda d, p: [ISO(d), p]),
    "serials under no header": side_by_side(lambda n: [["", n]], lambda d, p: [serial(d), p]),
    "digits": side_by_side(lambda n: [[f"day of {n}", n]], lambda d, p: [f"{d:%Y%m%d}", p]),
    "dates to the right": side_by_side(lambda n: [[n, "Date"]], lambda d, p: [p, ISO(d)]),
    "German": side_by_side(
        lambda n: [[n, ""], ["Handelstag", "Rücknahmepreis"]], lambda d, p: [GERMAN(d), str(p).replace(".", ",")], ";"
    ),
    "several fields": side_by_side(
        lambda n: [[n, "", ""], ["Timestamp", "Open", "Close"]], lambda d, p: [ISO(d), round(p + 1, 2), p]
    ),
    "details above": side_by_side(
        lambda n: [["Security", n, ""], ["Period", "D", ""], ["Currency", "USD", ""], ["Date", "PX_LAST", ""]],
        lambda d, p: [ISO(d), p, ""],
    ),
}
FILES = {
    "quotes": {f"{name}.csv": quotes(series).to_csv() for name, series in OWN.items()},
    "an unknown header": {f"{name}.txt": series.rename("Érték").to_csv(sep=";") for name, series in OWN.items()},
    "named inside": {f"export ({k}).csv": series.to_csv() for k, series in enumerate(OWN.values())},
    "each in its own way": {
        "AAPL.csv.gz": gzip.compress(quotes(OWN["AAPL"])[::-1].to_csv(date_format="%m/%d/%Y").encode()),
        "MSFT.xlsx": workbook(Sheet1=OWN["MSFT"].rename("Schlusskurs")),
        "XOM.csv": OWN["XOM"].rename("Close").to_csv(sep=";", decimal=",").encode("utf-16"),
    },
    "a file a month": {f"{m}.csv": rows.to_csv() for m, rows in pd.DataFrame(OWN).groupby(lambda day: day.month)},
}


@pytest.mark.parametrize("form", SIDE_BY_SIDE)
def test_own_dates(form):
    assert_covariance(read(SIDE_BY_SIDE[form]), ALIGNED)


def test_own_dates_of_which_only_the_first_were_saved_as_dates():
    frame = pd.read_csv(io.StringIO(side_by_side(lambda n: [["Date", n]], lambda d, p: [serial(d), p])))
    frame["Date"] = pd.Timestamp("1899-12-30") + pd.to_timedelta(frame.Date, "D")
    assert list(frame)[2] == "Date.1"
    assert_covariance(read(frame.to_csv(index=False)), ALIGNED)


def test_whole_prices_are_not_taken_for_serial_dates():
    prices = SMALL.assign(Nikkei=(SMALL.MSFT[::-1].to_numpy() * 130).round().astype(int), Gold=SMALL.XOM * 40 + 900)
    assert read(prices.to_csv()).assets == list(prices)


@pytest.mark.parametrize("form", FILES)
def test_one_file_a_ticker(form):
    assert_covariance(read(FILES[form]), ALIGNED)


def test_a_zip_of_a_folder_with_its_clutter():
    clutter = {"data/.DS_Store": b"\0\1", "__MACOSX/data/._AAPL.csv": b"\0\5", "data/README.md": "Prices, daily"}
    files = {f"data/{name}": content for name, content in FILES["quotes"].items()}
    reply = read(zipped(files | clutter | {"data/GONE.csv": "Date,Close\n"}))
    assert_covariance(reply, ALIGNED)
    assert warned(reply, "'data/GONE.csv' was left out")


def test_one_sheet_a_ticker():
    assert_covariance(read(workbook(**{name: quotes(series) for name, series in OWN.items()})), ALIGNED)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.csv": SMALL.to_csv(), "b.csv": (SMALL + 1).to_csv()}, "'AAPL' is repeated in 'b', with another value"),
        ({"a.csv": SMALL.AAPL.to_csv(), "b.csv": SMALL.XOM.to_csv(index=False)}, "'b' has no dates"),
        ({"a.csv": SMALL.AAPL.to_csv(), "b.csv": SMALL.XOM.to_csv() + "2021-02-30,5\n"}, "in 'b.csv', line 42"),
        ({"a.csv": SMALL.AAPL.to_csv(), "b.csv": "ticker,sector\nA,x\nB,y\n"}, "'b.csv' holds no prices"),
        ({"a.csv": RETURNS.AAPL.to_csv(), "b.csv": RETURNS.XOM[::5].to_csv()}, "over the same periods"),
        ({"a.csv": RETURNS.AAPL.to_csv(), "b.csv": (100 * RETURNS.XOM).to_csv()}, "'XOM' look like percent"),
    ],
    ids=range(6),
)
def test_files_that_do_not_go_together(files, words):
    assert words in refusal(files).detail


def test_the_command_takes_a_folder_or_the_option_repeated(tmp_path):
    (folder := tmp_path / "prices").mkdir()
    for name, content in FILES["quotes"].items():
        (folder / name).write_text(content)
    repeated = [word for name in ("AAPL.csv", "MSFT.csv") for word in ("--prices", name)]
    options = ["--budgets", "equal", "--estimator", "sample", "--format", "json"]
    (others := tmp_path / "others").mkdir()
    (folder / "XOM.csv").rename(others / "XOM.csv")
    command = [sys.executable, "-m", "riskbudget", "solve", *repeated, "--prices", str(others), *options]
    weights = pd.Series(
        json.loads(subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout)["weights"]
    )
    contributions = weights * (ALIGNED @ weights)
    np.testing.assert_allclose(contributions / contributions.sum(), 1 / 3, rtol=1e-6)


def test_a_workbook_whose_zip_times_disagree():
    data = bytearray(workbook(Sheet1=SMALL))
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            struct.pack_into("<HH", data, entry.header_offset + 10, 0, 0x21)  # its own time and date
    assert_covariance(read(bytes(data)), RETURNS.cov() * 252)


def parquet(columns, **options):
    stream = io.BytesIO()
    write_parquet(Table.from_pydict(columns), stream, **options)
    return stream.getvalue()


WIDE = {name: Array(SMALL[name].tolist(), DataType.float64()) for name in SMALL}
MICROSECONDS = Array(SMALL.index.as_unit("us").asi8.tolist(), DataType.int64())
TEXT_DATES = Array(list(SMALL.index.strftime("%Y-%m-%d")), DataType.string())
STACKED = SMALL.stack().reset_index()


@pytest.mark.parametrize(
    "file",
    [
        parquet({"Date": TEXT_DATES.cast(DataType.date32()), **WIDE}, compression="snappy"),
        parquet({**WIDE, "__index_level_0__": MICROSECONDS.cast(DataType.timestamp("us"))}, compression="zstd(3)"),
        parquet({**WIDE, "Date": MICROSECONDS.cast(DataType.timestamp("us", tz="Europe/Berlin"))}),
        parquet({"Date": TEXT_DATES, **WIDE, "__index_level_0__": Array(list(range(5, 85, 2)), DataType.int64())}),
        parquet(
            {
                "day": Array(STACKED.Date.astype(str).tolist(), DataType.string()),
                "symbol": Array(STACKED.level_1.tolist(), DataType.string()),
                "close": Array(STACKED[0].tolist(), DataType.float64()).cast(DataType.decimal128(10, 2)),
            }
        ),
    ],
    ids=["dates", "an index of times", "a time zone", "an index of numbers", "long, with decimals"],
)
def test_parquet(file):
    reply = read(file)
    assert_covariance(reply, RETURNS.cov() * 252)
    assert reply.files[0].format == "Parquet"


def test_damaged_parquet():
    assert "Parquet file is damaged" in refusal(parquet(WIDE)[:-30]).detail
