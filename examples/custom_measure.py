"""Risk budgets under a measure of your own: here the fourth root of the fourth moment, which weighs large moves."""

from pathlib import Path

import numpy as np

import riskbudget

lines = Path(__file__).with_name("prices.csv").read_text().splitlines()
assets = lines[0].split(",")[1:]
prices = np.loadtxt(lines[1:], delimiter=",", usecols=range(1, len(assets) + 1))
returns = prices[1:] / prices[:-1] - 1


class FourthMoment(riskbudget.RiskMeasure):
    def value(self, weights):
        return np.mean((returns @ weights) ** 4) ** 0.25

    def gradient(self, weights):
        return (returns @ weights) ** 3 @ returns / len(returns) / self.value(weights) ** 3


result = riskbudget.solve(
    {
        "assets": assets,
        "covariance": np.cov(returns, rowvar=False),  # scales the search, and gives the reported volatility
        "risk_measure": FourthMoment(),
        "budgets": [{"name": "technology", "assets": ["AAPL", "AMD", "MSFT"], "target": 0.2}],
        "solver": {"method": "al_mcmc", "chains": 4},
    }
)
print(result.message)
print(f"risk {result.risk:.4%} a day, of which technology carries {result.budgets[0].achieved:.1%}")
