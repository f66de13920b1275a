"""The one step of stock: arrivals, sales, ageing, capacity and shrinkage."""

from firmtwin.inventory.step import Inventory, Step, Supply, feasible, on_offer, step

__all__ = ["Inventory", "Step", "Supply", "feasible", "on_offer", "step"]
