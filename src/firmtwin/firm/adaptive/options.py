"""The adaptive model's options."""

from typing import Annotated

from pydantic import Field

from firmtwin.core.fields import Frozen

MAX_HORIZON = 50
_Switch = Annotated[bool, Field(strict=True)]


class AdaptiveOptions(Frozen):
    may_analyse: _Switch = True
    """Whether the firm may pay for an analysis of its warehouse."""
    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON, strict=True)] | None = None
    """The rounds that it plans for, after the lead time. By default it chooses them itself."""
    information_gain: _Switch = True
    """Whether what an action would reveal counts beside what it earns."""
    anticipate: _Switch = False
    """Whether it learns how the rivals answer its moves, and plans on that."""
