"""What a planner would forecast without the twin: statsforecast, and a log-log regression."""

import tempfile
from pathlib import Path

import numpy as np
from joblib import Memory

ORIGINS = 24
"""Forecasts are made before each of a series' last so many periods."""
HORIZON = 12
_REFIT_EVERY = 6
_CACHE = Memory(Path(tempfile.gettempdir()) / "firmtwin-baselines", verbose=0)


@_CACHE.cache
def ets_and_theta(sales, season):
    """Forecasts of AutoETS and AutoTheta, (2, ORIGINS, HORIZON). They see every new period."""
    from statsforecast.models import AutoETS, AutoTheta

    forecasts = np.zeros((2, ORIGINS, HORIZON))
    for row, kind in zip(forecasts, (AutoETS, AutoTheta), strict=True):
        for origin in range(ORIGINS):
            past = sales[: len(sales) - ORIGINS + origin]
            if origin % _REFIT_EVERY == 0:
                model = kind(season_length=season).fit(past)
            row[origin] = model.forward(past, HORIZON)["mean"]
    return np.maximum(forecasts, 0)


def log_log_regression(sales, columns, forgetting=0.99):
    """One-step forecasts of exp(b'x), by discounted least squares on the periods before."""
    design = np.column_stack([np.ones(len(sales)), *columns])
    ridge = 0.01 * np.diag(np.arange(design.shape[1]) > 0) + 1e-9 * np.eye(design.shape[1])
    gram, moments, forecasts = 0 * ridge, np.zeros(len(ridge)), []
    for row, target in zip(design, np.log1p(sales), strict=True):
        forecasts.append(np.expm1(row @ np.linalg.solve(gram + ridge, moments)))
        gram, moments = forgetting * gram + np.outer(row, row), forgetting * moments + target * row
    return np.array(forecasts)
