"""The costs that come off a utility, and that a backtest pays. `base` says what each type must give."""
