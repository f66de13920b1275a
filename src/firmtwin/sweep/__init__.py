"""Sweeps: a scenario over a grid of settings and many seeds."""

from firmtwin.sweep.grid import Point, build_grid
from firmtwin.sweep.measures import Measures
from firmtwin.sweep.results import Run, summarise
from firmtwin.sweep.runner import run_sweep

__all__ = ["Measures", "Point", "Run", "build_grid", "run_sweep", "summarise"]
