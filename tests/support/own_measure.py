import riskbudget


class FourthMoment(riskbudget.RiskMeasure):
    def __init__(self, returns):
        self.returns = returns

    def value(self, weights):
        return ((self.returns @ weights) ** 4).mean() ** 0.25

    def gradient(self, weights):
        return (self.returns @ weights) ** 3 @ self.returns / len(self.returns) / self.value(weights) ** 3
