"""Problems for tests of the service, and a check of their answers that uses none of the product."""

import numpy as np

ASSETS = ["a", "b", "c"]
COVARIANCE = [[0.04, 0.006, 0.002], [0.006, 0.09, 0.01], [0.002, 0.01, 0.01]]
RISK_MODEL = {"assets": ASSETS, "covariance": COVARIANCE}


def budgets(share=0.3):
    return {"a": share, "b": 0.2, "c": 0.8 - share}


def quick(share=0.3, **more):
    """Solved in milliseconds. `share` is the risk of asset a, which tells one job's answer from another's."""
    return {**RISK_MODEL, "budgets": budgets(share), **more}


def lasting(seconds, **more):
    """Keeps a worker busy until its time limit."""
    solver = {"method": "al_mcmc", "steps": 1_000_000, "time_limit": seconds}
    returns = {"expected_returns": [0.05, 0.08, 0.02]}
    return {**RISK_MODEL, **returns, "budgets": [{"assets": ["a"], "target": 0.3}], "solver": solver, **more}


def share_of_a(job):
    assert job["status"] == "succeeded", job
    weights = np.array([job["result"]["weights"][asset] for asset in ASSETS])
    contributions = weights * (np.array(COVARIANCE) @ weights)
    return contributions[0] / contributions.sum()


def dense(size, seed=0):
    loadings = np.random.default_rng(seed).normal(0.1, 0.05, size=(size, 5))
    covariance = loadings @ loadings.T + np.diag(np.linspace(0.01, 0.05, size))
    return {"assets": [f"s{i}" for i in range(size)], "covariance": covariance.tolist(), "budgets": "equal"}


def factor_model(size, seed=0):
    random = np.random.default_rng(seed)
    model = {
        "loadings": random.normal(1, 0.3, size=(size, 2)).round(3).tolist(),
        "factor_covariance": [[0.03, 0], [0, 0.01]],
        "specific_variance": random.uniform(0.01, 0.09, size).round(4).tolist(),
    }
    return {"assets": [f"s{i}" for i in range(size)], "factor_model": model}
