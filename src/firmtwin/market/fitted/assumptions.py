"""What a user can say of a market's demand, beside its feed."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted
from firmtwin.market.scenarios.schema import MAX_ELASTICITY

MIN_ELASTICITY = 0.001
"""In size. The demand line's slope is its inverse."""
REMEDY = (
    "Name a column that moves the price but not the demand with --instrument, or give your own "
    "--elasticity, such as -1.5."
)

Elasticity = Annotated[float, Field(ge=-MAX_ELASTICITY, le=-MIN_ELASTICITY)]
Instrument = str | Sequence[str] | None


def instrument_names(instrument: Instrument) -> list[str]:
    """The columns in `"a,b"` or in a list."""
    given = [instrument] if isinstance(instrument, str) else instrument or []
    names = (name.strip() for text in given for name in str(text).split(","))
    return list(dict.fromkeys(name for name in names if name))


def drivers_with(drivers: Instrument, instrument: Instrument) -> list[str]:
    """The read option `drivers` that keeps an instrument's columns in the feed."""
    given = [drivers] if isinstance(drivers, str) else list(drivers or [])
    kept = ("price", "unit_cost", *instrument_names(drivers))
    return given + [name for name in instrument_names(instrument) if name not in kept]


class Assumptions(NamedTuple):
    """How the effect of the price is to be told from that of demand."""

    instruments: Sequence[str] = ()
    elasticity: float | None = None
    calendar: bool = True
    """Whether to control for the trend and the season that the sales show."""

    @classmethod
    def of(
        cls,
        instrument: Instrument = None,
        elasticity: float | None = None,
        calendar: bool | None = None,
    ) -> Self:
        """Check what was given. Who names an instrument gets no control that they did not name."""
        names = instrument_names(instrument)
        if elasticity is not None:
            if names:
                raise InputError("give either an instrument or an elasticity, not both")
            is_number = isinstance(elasticity, int | float)
            if not (is_number and -MAX_ELASTICITY <= elasticity <= -MIN_ELASTICITY):
                raise InputError(
                    f"elasticity: give a number from -{MAX_ELASTICITY:g} to -{MIN_ELASTICITY:g}, "
                    f"such as -1.5 if a 1% higher price loses 1.5% of sales; got "
                    f"{quoted(elasticity)}"
                )
        return cls(names, elasticity, not names if calendar is None else calendar)
