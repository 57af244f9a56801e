// A job's `account`: the holdings and prices that its orders start from.

// The account in a reply of POST /v1/estimates. What those files do not give is kept from `earlier`.
export function accountOf({ holdings, last_prices: last }, earlier = {}) {
  const prices = last ? { ...earlier.prices, ...last.prices } : earlier.prices;
  const account = { ...earlier, prices: { ...holdings?.prices, ...prices }, prices_date: last ? last.date : earlier.prices_date };
  if (!holdings) return account;
  const unknown = Object.fromEntries(holdings.unknown.map(({ name, weight }) => [name, weight]));
  return { ...account, holdings: holdings.quantities, cash: holdings.cash, unknown };
}
