"""A broker's statement or a fund's list to positions, by three rules.

Reconcile   Columns are chosen so that quantity times price gives the value, and rows so that they give the totals.
Account     Every row with an amount gets a use, and one that has none is named.
Ask         What the numbers leave open is refused, and the user may give any column's role and any row's use.

statement   the way in, and the order of the steps
parts       the lines of the lists and the other rows, from `sections` (the tables) and `lists` (those of positions)
columns     each column's role: by `headers`, and for the `figures` by `votes` on a `sample` of the rows
lines       a row's figures and texts, whose use `cash`, `lots` and `totals` find
books       the lines by account
elsewhere   cash, rates and totals outside the lists
conversion  each line's rate, from which and the user's come the account's `rates`
account     the lines of one account, added up into `securities`

"""
