"""How a problem would have done: solved again at each date of a schedule, with only what was known by then."""
