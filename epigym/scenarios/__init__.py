"""Named scenarios and the generators behind them."""
