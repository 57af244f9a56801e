"""In a list of positions: which table is the list, and which columns hold the quantity, value, weight and price."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid, Row, is_comment
from riskbudget.market.files.cells.numbers import is_number
from riskbudget.market.files.cells.vocabulary import plain, words_of
from riskbudget.market.files.source import Source

Role = Literal["quantities", "values", "weights", "prices"]

_QUANTITY = words_of(
    "quantity, qty, shares, units, position, pos, nominal, anzahl, stück, stückzahl, stücke, bestand, menge, quantité, "
    "qté, cantidad, títulos, quantità, quantidade, aantal, antal, 数量, 持仓数量, 股票余额, 保有数量, 株数, количество"
)
_VALUE = words_of(
    "value, val, mv, valuation, marketvalue, mktval, wert, marktwert, kurswert, valeur, valorisation, valor, valore, "
    "controvalore, waarde, marktwaarde, värde, 市值, 評価額, 時価評価額, стоимость"
)
_WEIGHT = words_of(
    "weight, weights, weighting, wt, wgt, allocation, gewicht, gewichtung, anteil, poids, pondération, peso, weging, "
    "vikt, 权重, 比率, 構成比, вес"
)
_WHOLE = words_of("account, acct, portfolio, assets, nav, fund, total, net, index, holdings, value, mv")  # "% of ..."
_PRICE = words_of("price, last, close, closing, mark, kurs, cours, precio, prezzo, preço, koers, 现价, 現在値, цена")
_OTHER = words_of(
    "cost, basis, book, gain, loss, change, chng, chg, pnl, unrealized, unrealised, realized, prior, previous, "
    "purchase, average, avg, day, today, par, face, notional, target, date, outstanding, available, yield, return, "
    "einstand, einstandskurs, einstandswert, kaufkurs, kaufwert, revient, local, currency, type, id, name, active"
)
_PREFERRED = words_of("market, mkt, current, base")
_OF_TRADES = words_of("trade date, date time, run date, action, transaction type, proceeds, buy sell, settlement date")


def role_of(label: str) -> Role | None:
    tokens = set(plain(label).split())
    if not tokens or tokens & _OTHER or len(label) > 60 or is_number(label):
        return "weights" if label == "%" else None
    if tokens & _WEIGHT or (words.says_percent(label) and tokens & (_WHOLE | _QUANTITY)):
        return "weights"
    if words.says_percent(label):
        return None
    if tokens & _VALUE or plain(label) in ("market cap", "market capitalization", "market capitalisation"):
        return "values"
    if tokens & _PRICE:
        return "prices"
    return "quantities" if tokens & _QUANTITY else None


def roles_in(header: Row, numeric: Sequence[int]) -> dict[Role, list[int]]:
    """The columns that claim each role most plainly. More than one is a doubt."""

    def plainness(column: int) -> tuple[bool, bool]:
        tokens = set(plain(header[column]).split())
        return bool(tokens & _PREFERRED), len(tokens) == 1 and not tokens & {"position", "nominal"}

    claims: dict[Role, list[int]] = {}
    for column in numeric:
        if role := role_of(header[column]):
            claims.setdefault(role, []).append(column)
    return {
        role: [c for c in columns if plainness(c) == max(map(plainness, columns))] for role, columns in claims.items()
    }


def list_rows(grid: Grid, source: Source) -> tuple[int, list[int]] | None:
    """The header and the rows of the list, among the several tables that a statement may have."""
    headers = [r for r, row in enumerate(grid.rows) if _is_header(row)]
    lists = [r for r in headers if {role_of(cell) for cell in grid.rows[r]} - {None, "prices"}]
    if not lists:
        return None
    if not (held := [r for r in lists if not any(plain(cell) in _OF_TRADES for cell in grid.rows[r])]):
        raise source.fault(
            "list_of_trades", "{where} heads a list of trades; export the positions instead", where=grid.where(lists[0])
        )
    best = max(held, key=lambda r: len({role_of(cell) for cell in grid.rows[r]} - {None}))
    header = grid.rows[best]
    if other := next((r for r in held if grid.rows[r] != header), None):
        source.warn(
            "other_list_left_out",
            "the list at {where} was read, and not the one at {other}",
            where=grid.where(best),
            other=grid.where(other),
        )
    rows, is_inside, starts = [], False, set(headers)
    is_sectioned = "Header" in header[:2]  # each row then starts with the name of its table
    for r, row in enumerate(grid.rows):
        if r in starts or row == header:
            is_inside = row == header
        elif is_inside and not is_comment(row) and (row[0] == header[0] or not is_sectioned):
            rows.append(r)
    return best, rows


def _is_header(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    if any(plain(cell) in _OF_TRADES for cell in cells):
        return len(cells) > 3
    names = [cell for cell in cells if plain(cell) in words.ASSET]
    roles = {role_of(cell) for cell in cells} - {None}
    return bool(names and roles) or len(roles) > 1 or (len(cells) == 2 and bool(role_of(cells[1])))
