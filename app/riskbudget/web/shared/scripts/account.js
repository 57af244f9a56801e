// A job's `account`: the holdings and prices that its orders start from.

// The account that newer files state. What they do not give is kept from `earlier`.
export function updatedAccount(earlier, newer) {
  // With no price file, the only new prices are the holdings file's own, which give way to the job's.
  const [weaker, stronger] = newer && "prices_date" in newer ? [earlier, newer] : [newer, earlier];
  return { ...earlier, ...newer, prices: { ...weaker?.prices, ...stronger?.prices } };
}
