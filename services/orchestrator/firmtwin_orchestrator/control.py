"""Moved."""

from firmtwin.store.control import move_firms as move_firms
