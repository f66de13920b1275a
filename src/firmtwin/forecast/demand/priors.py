"""What the demand model takes to be possible before it has seen anything.

The figures of `FEED` were fitted on the tuning part of testbed/real_series.py, to the error, the
bias, the coverage and the loss at the 90% quantile under sell-outs, and then rounded.
"""

from typing import NamedTuple

PLAIN, ROOT, LOG = 1.0, 0.5, 0.0
"""The scales on which a member can work, as Box-Cox powers."""


class Pattern(NamedTuple):
    """A prior for a season. Variances are multiples of that of a one-step error."""

    variance: float
    step: float
    """How far a slot can move from one cycle to the next."""
    weight: float = 1.0
    if_noisy: float = 0.0


class Dynamics(NamedTuple):
    """One way in which demand can move. Variances are multiples of that of the noise."""

    level_step: float
    trend_step: float = 0.0
    damping: float = 0.0
    first_trend: float = 0.0
    transient_step: float = 0.0
    persistence: float = 0.0
    hazard: float = 0.0
    """The chance in a period that demand jumps to a new level."""
    shift: float = 0.0
    """An outlier within this share of demand is taken as a new level at once."""
    patterns: tuple[Pattern, ...] = ()
    """The seasons that it is also tried with."""
    weight: float = 1.0
    if_noisy: float = 0.0
    """The log of the prior weight gains this much for each unit of error deviation / demand."""

    @property
    def error(self) -> float:
        """Roughly the variance of a one-step error."""
        return 1 + self.level_step + self.transient_step


class Prior(NamedTuple):
    dynamics: tuple[Dynamics, ...]
    powers: tuple[float, ...]
    first_noise: float
    """The deviation of the first forecast, as a share of demand."""


_WEAK = Pattern(1.5, 0.025, weight=1.4, if_noisy=-1.5)
_STRONG = Pattern(25.0, 0.25, if_noisy=-3.0)
_BOTH = _WEAK, _STRONG

FEED = Prior(
    dynamics=(
        # A level that hardly moves. The noisier the sales, the less they can show of anything else.
        Dynamics(0.001, patterns=(_WEAK,), weight=2.7, if_noisy=1.7),
        # A slow level, a quick one and a random walk. Each has a steady drift, as in Theta.
        Dynamics(0.02, 0.0, 0.99, 0.003, patterns=_BOTH, weight=3.0, if_noisy=-0.3),
        Dynamics(0.4, 0.0, 0.99, 0.03, patterns=_BOTH, if_noisy=-1.5),
        Dynamics(13.0, 0.0, 0.995, 0.7, shift=0.5, patterns=_BOTH, weight=1.5, if_noisy=-1.5),
        # A level that moves in steps.
        Dynamics(0.02, shift=0.5, weight=0.7),
        # A trend that changes, as in Holt's damped method.
        Dynamics(0.7, 0.09, 0.97, 0.35, patterns=(_STRONG,), weight=0.8, if_noisy=-3.3),
        # Waves that die down: a first-order autoregression around a slow level.
        Dynamics(0.08, 0.0, 0.99, 0.003, 8.0, 0.8, patterns=(_WEAK,), weight=0.5, if_noisy=1.5),
    ),
    powers=(PLAIN, LOG),
    first_noise=0.25,
)

SIMULATION = Prior(
    dynamics=(
        # Customers whose mean is constant, is redrawn now and then, shifts for good, or drifts.
        Dynamics(0.002, patterns=(Pattern(5.0, 0.01, weight=0.2),), weight=0.2),
        Dynamics(0.002, transient_step=0.01, persistence=0.9, hazard=0.1),
        Dynamics(0.01, hazard=0.03, weight=0.5),
        Dynamics(0.3, 0.03, 0.9, 0.1, weight=0.2),
    ),
    # On the square root, the noise of a Poisson count is the same at any level.
    powers=(ROOT,),
    first_noise=0.4,
)
