"""What an analyst asks of a feed: a plan for the coming periods, and a back-test of the advice."""

from firmtwin.advice.advising import advise
from firmtwin.advice.backtesting import backtest

__all__ = ["advise", "backtest"]
