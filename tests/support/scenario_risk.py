"""The measures on scenarios, from their definitions. It shares no code with the product."""

import numpy as np
from scipy import optimize, special

MEASURES = {
    "cvar": {"type": "cvar", "distribution": "historical", "confidence": 0.9},
    "mad": {"type": "mad"},
    "evar": {"type": "evar", "confidence": 0.9},
    "cdar": {"type": "cdar", "confidence": 0.9},
}


def _in_tail(values, confidence):
    tail, weights = (1 - confidence) * len(values), np.empty(len(values))
    weights[np.argsort(-values)] = np.clip(tail - np.arange(len(values)), 0, 1) / tail
    return weights


def _entropic(loss, confidence):
    scaled = loss / max(np.ptp(loss), 1e-300)

    def unspent(log_z):
        q = special.softmax(scaled / np.exp(log_z))
        return -np.log(1 - confidence) - special.xlogy(q, len(q) * q).sum()

    if not unspent(-30) < 0:
        return special.softmax(scaled / np.exp(-30))
    return special.softmax(scaled / np.exp(optimize.brentq(unspent, -30, 5, xtol=1e-14)))


def _in_drawdowns(loss, confidence):
    wealth = np.r_[0.0, -np.cumsum(loss)]
    in_tail, weights = _in_tail((np.maximum.accumulate(wealth) - wealth)[1:], confidence), np.zeros(len(loss))
    for end in np.flatnonzero(in_tail):
        weights[wealth[: end + 2].argmax() : end + 1] += in_tail[end]
    return weights


def scenario_losses(measure, returns):
    returns = np.asarray(returns)
    return returns.mean(axis=0) - returns if measure["type"] == "mad" else -returns


def worst_weights(measure, loss):
    """Scenario weights q for which q'loss is the risk."""
    if measure["type"] == "mad":
        return np.sign(loss) / len(loss)
    return {"cvar": _in_tail, "evar": _entropic, "cdar": _in_drawdowns}[measure["type"]](loss, measure["confidence"])


def scenario_risk(measure, returns, a):
    loss = scenario_losses(measure, returns) @ a
    return float(worst_weights(measure, loss) @ loss)


def is_subgradient(measure, returns, a, q):
    """By the definition of one, tried at portfolios near and far."""
    marginals = np.asarray(q) @ scenario_losses(measure, returns)
    unit = np.abs(returns).max() * np.abs(a).sum()
    steps = np.random.default_rng(0).normal(size=(12, len(a))) * np.tile([1e-4, 1e-2, 1], 4)[:, None]
    others = [0 * a, 2 * a, *(a + np.abs(a).sum() * steps)]
    risk = scenario_risk(measure, returns, a)
    return all(scenario_risk(measure, returns, y) >= risk + marginals @ (y - a) - 1e-8 * unit for y in others)
