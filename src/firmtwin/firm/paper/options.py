"""The switches of the paper model, and the constants that the paper leaves open."""

from typing import Annotated

from pydantic import Field, StrictBool

from firmtwin.core.fields import Frozen

_Weight = Annotated[float, Field(ge=0, le=100, strict=True)]
_Levels = Annotated[float, Field(ge=0, le=10, strict=True)]
_Sigma = Annotated[float, Field(ge=0.01, le=100, strict=True)]


class Options(Frozen):
    """One set of defaults serves every scenario. Quantities are in levels; see `Levels`.

    The precision is pymdp's default, and the rebuild threshold is the paper's. The weights, shifts,
    slopes and sigmas are ours: an evolutionary search fitted them to the paper's first seven
    claims. That the model meets those claims is therefore no independent evidence for them.
    """

    horizon: Annotated[int, Field(ge=1, le=4, strict=True)] = 2
    precision: Annotated[float, Field(gt=0, le=1000, strict=True)] = 16.0
    sample_actions: StrictBool = False
    """Draw the action from its posterior, instead of taking the most probable one."""
    context_inference: StrictBool = True
    """False holds the context at "acceptable"."""
    price_learning: StrictBool = True
    """False keeps the opening demand line for good: no SRP."""
    bookkeeping: StrictBool = True
    """False leaves the stock belief to the paper's likelihoods: see `BookStock`."""
    rebuild_threshold: Annotated[float, Field(ge=0.001, le=10, strict=True)] = 0.1

    information_gain_weight: _Weight = 3.5
    money_weight: _Weight = 2.0
    """Nats for the revenue of one level of sales at the equilibrium price."""
    margin_weight: _Weight = 1.0
    """The weight of the coming round's margin; 0 leaves the choice to A, B and C alone."""
    holding_rounds: _Weight = 10.0
    """For how many rounds the firm expects to pay for the stock that its signal shows."""

    sales_context_shift: _Levels = 0.8
    sales_stock_slope: _Levels = 0.8
    production_offset: _Levels = 2.0
    production_context_shift: _Levels = 3.2
    production_stock_slope: _Levels = 1.2
    production_sigma: _Sigma = 1.8
    transition_sigma: _Sigma = 0.5
    transition_leak: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.04
    """The chance that the stock goes to any level at all, whatever was produced."""
