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


class Pattern(NamedTuple):
    """A prior for the seasonal slots, in the same units."""

    variance: float
    step: float
    weight: float = 1.0


class Prior(NamedTuple):
    dynamics: tuple[Dynamics, ...]
    powers: tuple[float, ...]
    patterns: tuple[Pattern, ...]
    first_noise: float


FEED = Prior(
    dynamics=(
        Dynamics(0.002),
        Dynamics(0.05),
        Dynamics(0.02, 0.0, 0.99, 0.01),
        Dynamics(0.4, 0.0, 0.99, 0.03),
        Dynamics(8.0, 0.0, 0.99, 0.5),
        Dynamics(0.5, 0.05, 0.9, 0.3),
        Dynamics(0.03, 0.0, 0.99, 0.01, 1.0, 0.6),
    ),
    powers=(PLAIN, LOG),
    patterns=(Pattern(0.7, 0.01), Pattern(30.0, 0.1)),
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
K = dict(smooth=0.5, width=0.08, reg=300.0, regw=2.0, errw=25.0, errsd=0.8, errdf=5.0, forget=0.99)
T = [0.5, 0.97, 1.0, 3.5, 0.5, 0.005, 0.04, 1.0, 0.0, 4.0, 10.0]
