"""Several columns that describe one security are one asset, and its best column is read."""

import numpy as np
import pandas as pd
import pytest

from tests.support.files import PRICES, assert_covariance, read, refusal, warned

RANDOM = np.random.default_rng(3)
PAIR = PRICES[["AAPL", "XOM"]][:120].round(2)
CLOSE = PAIR.AAPL
CHANGE = CLOSE.pct_change()
VOLUME = RANDOM.lognormal(14, 0.5, len(CLOSE)).round()
IS_BEFORE_SPLIT = CLOSE.index < CLOSE.index[70]


def bars(close):
    opening = close.shift().bfill() * RANDOM.normal(1, 0.004, len(close))
    high = np.maximum(opening, close) * RANDOM.uniform(1, 1.01, len(close))
    low = np.minimum(opening, close) * RANDOM.uniform(0.99, 1, len(close))
    return pd.DataFrame({"Avaus": opening, "Ylin": high, "Alin": low, "Päätös": close}).round(2)


def unadjusted(prices):
    return prices.mul(np.where(IS_BEFORE_SPLIT, 4, 1), axis=0)


def table(**columns):
    return pd.DataFrame(columns, index=CLOSE.index).to_csv()


def volatility(reply):
    (variance,) = reply.covariance.ravel()
    return np.sqrt(variance / 252)


BARS = bars(CLOSE)
ONE_SECURITY = {
    "change in percent": table(Fonds=CLOSE, Veränderung=(100 * CHANGE).round(2)),
    "change with a sign": table(Valeur=CLOSE, Variation=CHANGE.fillna(0).map("{:+.2%}".format)),
    "difference, newest first": pd.DataFrame({"基準価額": CLOSE, "前日比": CLOSE.diff().round(2)})[::-1].to_csv(),
    "log change first": table(r=np.log(CLOSE).diff(), level=CLOSE),
    "four quotes": BARS.to_csv(),
    "four quotes and a volume": BARS.assign(Vaihto=VOLUME).to_csv(),
    "open and close": BARS[["Päätös", "Avaus"]].to_csv(),
    "previous close": table(Vorher=CLOSE.shift(), Nachher=CLOSE),
    "a volume": table(Hinta=CLOSE, Vaihto=VOLUME),
    "moving averages": table(a=CLOSE.rolling(20).mean().round(2), b=CLOSE, c=CLOSE.ewm(span=9, adjust=False).mean()),
    "indicators": table(Close=CLOSE, RSI14=RANDOM.uniform(30, 70, 120), MACD=CLOSE.diff(9), Signal=CLOSE.diff(5)),
    "adjusted beside raw": table(Roh=unadjusted(CLOSE), Bereinigt=CLOSE),
    "adjusted beside a close": table(Close=unadjusted(CLOSE), Korrigiert=CLOSE),
    "a return beside a split": table(Kurssi=unadjusted(CLOSE), Tuotto=100 * CHANGE),
    "a return by name": table(Close=unadjusted(CLOSE), Return=CHANGE),
    "a return that is cumulative": table(Close=CLOSE, Return=CLOSE / CLOSE.iloc[0] - 1),
}


@pytest.mark.parametrize("form", ONE_SECURITY)
def test_one_asset(form):
    assert volatility(read(ONE_SECURITY[form])) == pytest.approx(CHANGE.std(), rel=1e-9)


def test_quotes_that_do_not_show_the_close_are_refused_and_both_ways_out_work():
    file = table(Eins=CLOSE, Zwei=(CLOSE * RANDOM.normal(1, 0.004, len(CLOSE))).round(2))
    fault = refusal(file)
    assert (fault.pointer, "set field to one of 'Eins', 'Zwei'" in fault.detail) == ("/field", True)
    assert volatility(read(file, field="eins")) == pytest.approx(CHANGE.std())
    assert read(file, assets=["Eins", "Zwei"]).assets == ["Eins", "Zwei"]


def test_each_of_two_securities_has_a_change():
    columns = {"AAPL": CLOSE, "AAPL var": 100 * CHANGE, "XOM": PAIR.XOM, "XOM var": 100 * PAIR.XOM.pct_change()}
    assert_covariance(read(table(**columns)), PAIR.pct_change().cov() * 252)
    assert_covariance(read(table(**columns | {"AAPL": unadjusted(CLOSE)})), PAIR.pct_change().cov() * 252)


def test_each_of_two_securities_has_quotes():
    file = BARS.add_prefix("A ").join(bars(PAIR.XOM).add_prefix("X ")).to_csv()
    assert refusal(file).pointer == "/field"
    np.testing.assert_allclose(read(file, assets=["A Päätös, X Päätös"]).covariance, PAIR.pct_change().cov() * 252)


@pytest.mark.parametrize("rows", [15, 30, 120])
@pytest.mark.parametrize("names", [["CVX", "XOM"], ["KO", "PEP"], ["BAC", "JPM", "GE"]])
def test_related_assets_that_start_at_the_same_price_stay_apart(names, rows):
    for start in range(0, 380, 95):
        prices = PRICES[names][start : start + rows]
        assert read((100 * prices / prices.iloc[0]).round(2).to_csv()).assets == names


def long(**fields):
    frame = pd.concat({name: values.stack() for name, values in fields.items()}, axis=1)
    return frame.rename_axis(["Date", "Ticker"]).sort_index(level=1)


RAW, MOVES = unadjusted(PAIR), PAIR.pct_change()


@pytest.mark.parametrize(
    "file",
    [
        long(PRC=RAW, RET=MOVES).to_csv(),
        long(Close=RAW, Return=100 * MOVES).to_csv(),
        long(price=RAW, log_return=np.log1p(MOVES))[::-1].to_csv(),
        long(Cierre=RAW, Rentab=100 * MOVES).to_csv(sep=";", decimal=","),
        long(Clsprc=RAW, Adjprcwd=PAIR).to_csv(),
        pd.concat({"Close": RAW, "Return": MOVES}, axis=1).to_csv(),
    ],
    ids=range(6),
)
def test_a_return_or_an_adjusted_price_wins_over_a_raw_price(file):
    reply = read(file)
    assert_covariance(reply, MOVES.cov() * 252)
    assert reply.warnings == []


def test_the_raw_price_can_still_be_asked_for():
    reply = read(long(PRC=RAW, RET=MOVES).to_csv(), field="prc")
    assert_covariance(reply, RAW.pct_change().cov() * 252)
    assert warned(reply, "split")
