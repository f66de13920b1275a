"""Regressions on time series, with intervals that allow for autocorrelation and weak instruments.

Arrays have a row for each period. `controls` always holds a constant.
"""

from typing import NamedTuple

import numpy as np

from firmtwin.core.fields import Frozen

SPARE_PERIODS = 6
"""Beyond one for each coefficient. With fewer, the noise itself cannot be measured."""
_FEWEST_WAVES = 8
"""Below this, Student's t would widen a short file's interval by more than a fifth."""
_MOST_PERSISTENCE = 0.9
"""The prewhitening factor 1 / (1 - rho) explodes as rho nears 1."""
_NO_VARIATION = 1e-9
"""Relative to a column's size: what rounding leaves of one that the controls explain."""


class Estimate(Frozen):
    """A figure with its 95% interval. An end is None where the data sets no bound."""

    value: float
    low: float | None
    high: float | None


class Coefficients(NamedTuple):
    """Estimates, their covariance, and how many standard errors make 95%."""

    values: np.ndarray
    covariance: np.ndarray
    critical: float


class Instrumented(NamedTuple):
    """One coefficient. The ends are infinite where the instrument is too weak to bound it."""

    value: float
    low: float
    high: float
    strength: float
    """The first stage's F statistic."""


def residuals(columns: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """What least squares on the controls leaves unexplained."""
    scaled = controls / np.maximum(np.abs(controls).max(axis=0), 1e-300)
    return np.asarray(columns - scaled @ np.linalg.lstsq(scaled, columns, rcond=1e-10)[0])


def varies(columns: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """Whether each column moves in a way that the controls do not explain."""
    size = np.abs(columns).max(axis=0)
    return np.asarray(residuals(columns, controls).std(axis=0) > _NO_VARIATION * size)


def autocorrelation(series: np.ndarray) -> float:
    """The lag-one coefficient of a series whose mean is 0."""
    return float(series[1:] @ series[:-1] / max(series @ series, 1e-300))


def _long_run_covariance(scores: np.ndarray, rho: float, spare: int) -> tuple[np.ndarray, float]:
    """The covariance of the scores' sums, and the critical value that goes with it.

    It is the equal-weighted cosine estimator on the 0.4 T^(2/3) slowest waves (Lazarus, Lewis,
    Stock and Watson 2018, "HAR inference: recommendations for practice"), prewhitened by AR(1).
    """
    from scipy.fft import dct  # Here, so that only a fit waits for SciPy to load.

    periods = len(scores)
    waves = min(max(int(0.4 * periods ** (2 / 3)), _FEWEST_WAVES), spare)
    rho += (1 + 3 * rho) / periods  # A short sample understates it (Kendall 1954).
    rho = min(max(rho, 0.0), _MOST_PERSISTENCE)
    frequencies = np.pi * np.arange(1, waves + 1) / periods
    whitening = np.abs(1 - rho * np.exp(1j * frequencies)) / (1 - rho)
    slow = dct(scores, axis=0, norm="ortho")[1 : waves + 1] * whitening[:, None]
    return slow.T @ slow / waves * periods**2 / spare, _critical(waves)


def _critical(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def two_stage(
    y: np.ndarray, x: np.ndarray, z: np.ndarray, controls: np.ndarray
) -> Coefficients | None:
    """y on the columns of x, each instrumented by its column of z. With z = x, least squares.

    None where the periods are too few, or the columns cannot be told apart.
    """
    spare = len(y) - x.shape[1] - controls.shape[1]
    if spare < SPARE_PERIODS or not varies(z, controls).all():
        return None
    y, x, z = (residuals(columns, controls) for columns in (y, x, z))
    z = z / z.std(axis=0)
    if np.linalg.cond(z.T @ x / np.maximum(x.std(axis=0), 1e-300)) > 1e8:
        return None
    weights = z @ np.linalg.inv(x.T @ z)
    values = weights.T @ y
    errors = y - x @ values
    scores = weights * errors[:, None]
    robust, critical = _long_run_covariance(scores, autocorrelation(scores[:, 0]), spare)
    # A price that moved once leaves no error at that point, so the textbook variance is the least.
    textbook = (weights**2).sum(axis=0) * (errors @ errors) / spare
    return Coefficients(
        values, robust + np.diag(np.maximum(textbook - robust.diagonal(), 0)), critical
    )


def anderson_rubin(
    y: np.ndarray, x: np.ndarray, instruments: np.ndarray, controls: np.ndarray
) -> Instrumented | None:
    """Two-stage least squares of y on x, with an interval that holds for a weak instrument too.

    The interval is every b for which the instruments explain nothing of y - b x (Anderson and
    Rubin 1949). Several instruments count as one, their first stage's fitted value.

    >>> rng = np.random.default_rng(0)
    >>> cost, demand = rng.normal(size=(2, 500))
    >>> price = cost + demand
    >>> found = anderson_rubin(3 * demand - 2 * price, price, cost[:, None], np.ones((500, 1)))
    >>> found.low < -2 < found.high < -1
    True
    """
    count = instruments.shape[1]
    spare = len(y) - count - controls.shape[1]
    if spare < SPARE_PERIODS or not varies(x, controls):
        return None
    x_left = residuals(x, np.column_stack([controls, instruments]))
    both = residuals(np.column_stack([y, x]), controls)
    z = both[:, 1] - x_left
    if z.std() <= _NO_VARIATION * np.abs(x).max():
        return None
    z /= np.linalg.norm(z)
    effects = z @ both  # of the instrument on y and on x
    value = float(effects[0] / effects[1])
    errors = both - np.outer(z, effects)
    scores = z[:, None] * errors
    robust = _long_run_covariance(scores, autocorrelation(scores @ [1, -value]), spare)
    textbook = errors.T @ errors / spare, _critical(spare)
    ends = [end for test in (robust, textbook) for end in _not_rejected(effects, *test)]
    strength = effects[1] ** 2 / max(count * textbook[0][1, 1], 1e-12 * effects[1] ** 2)
    return Instrumented(value, min(ends), max(ends), float(strength))


def _not_rejected(effects: np.ndarray, covariance: np.ndarray, critical: float) -> list[float]:
    """The ends of {b: (effect on y - b effect on x)^2 <= critical^2 x its variance}."""
    (c, half), (_, a) = np.outer(effects, effects) - critical**2 * covariance
    if a <= 0:
        return [-np.inf, np.inf]
    reach = max(half**2 - a * c, 0) ** 0.5
    return [float((half - reach) / a), float((half + reach) / a)]


def shrink(
    values: np.ndarray, variances: np.ndarray, pattern: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Posterior means and variances of elasticities that are alike: e ~ N(m x pattern, s^2).

    This is the normal hierarchical model (Gelman et al., Bayesian Data Analysis, ch. 5). m has a
    flat prior and s a half-Cauchy one of scale 1, since elasticities differ by about that much.

    >>> means, _ = shrink(np.array([-2.0, -2.2, -9.0]), np.array([0.01, 0.01, 25]), np.ones(3))
    >>> means.round().tolist()
    [-2.0, -2.0, -2.0]
    """
    spread = np.tan(np.pi / 2 * (np.arange(60) + 0.5) / 60)[:, None]  # the prior's quantiles
    total = variances + spread**2
    precision = (pattern**2 / total).sum(axis=1, keepdims=True)
    centre = pattern * (pattern * values / total).sum(axis=1, keepdims=True) / precision
    misfit = (np.log(total) + (values - centre) ** 2 / total).sum(axis=1) + np.log(precision[:, 0])
    weights = np.exp((misfit.min() - misfit) / 2)
    weights /= weights.sum()
    own = spread**2 / total
    means = own * values + (1 - own) * centre
    mean = weights @ means
    within = own * variances + ((1 - own) * pattern) ** 2 / precision
    return mean, weights @ (within + (means - mean) ** 2)
