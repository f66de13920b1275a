"""What the demand model takes to be possible before it has seen anything."""

from typing import NamedTuple

PLAIN, ROOT, LOG = 1.0, 0.5, 0.0
"""The scales on which a member can work, as Box-Cox powers."""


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
    weight: float = 1.0
    if_noisy: float = 0.0

    @property
    def error(self) -> float:
        """Roughly the variance of a one-step error."""
        return 1 + self.level_step + self.transient_step


class Pattern(NamedTuple):
    """A prior for the seasonal slots, in the same units."""

    variance: float
    step: float
    weight: float = 1.0
    if_noisy: float = 0.0


class Prior(NamedTuple):
    dynamics: tuple[Dynamics, ...]
    powers: tuple[float, ...]
    patterns: tuple[Pattern, ...]
    first_noise: float


FEED = Prior(
    dynamics=(
        Dynamics(0.001, weight=3.0, if_noisy=1.0),
        Dynamics(0.05, weight=0.8),
        Dynamics(0.006, 0.0, 0.99, 0.003, weight=1.8, if_noisy=-1.0),
        Dynamics(0.4, 0.0, 0.99, 0.05, if_noisy=-3.0),
        Dynamics(15.0, 0.0, 0.995, 1.0, weight=1.4, if_noisy=-3.0),
        Dynamics(0.8, 0.08, 0.97, 0.3, if_noisy=-6.0),
        Dynamics(0.07, 0.0, 0.99, 0.003, 6.0, 0.85, weight=0.3, if_noisy=2.0),
    ),
    powers=(PLAIN, LOG),
    patterns=(Pattern(0.9, 0.02, 1.5, -2.0), Pattern(28.0, 0.4, 0.8, -5.5)),
    first_noise=0.25,
)
SIMULATION = Prior(
    dynamics=(
        Dynamics(0.002, weight=0.2),
        Dynamics(0.002, persistence=0.9, transient_step=0.01, hazard=0.1),
        Dynamics(0.01, hazard=0.03, weight=0.5),
        Dynamics(0.3, 0.03, 0.9, 0.1, weight=0.2),
    ),
    powers=(ROOT,),
    patterns=(Pattern(5.0, 0.01, 0.05),),
    first_noise=0.4,
)
K = dict(memory=50.0, cycles=3.0, lognoisy=-2.3, logw=1.2, smooth=0.45, width=0.11, reg=300.0, regw=2.0, errw=80.0, errsd=0.88, errdf=7.0, regnoisy=0.0, elastic=0.0)
T = [0.75, 0.98, 1.6, 3.3, 0.5, 0.005, 0.09, 0.8, 0.2, 2.4, 3.7, 0.03, 1.0, 5.0, 2.0, 3.0]
