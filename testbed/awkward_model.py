"""A plug-in model: the base-stock rule, which misbehaves while a test's switch file says so."""

import sys
import time
from pathlib import Path

from pydantic import BaseModel

from firmtwin.firm.rules import BaseStockFirm

EXTRA = 0  # A test rewrites this line, as a new release of the model would.


class AwkwardFirm(BaseStockFirm):
    class Options(BaseModel):
        switch: str = ""

    def observe(self, outcome):
        while order := self._order(outcome.round):
            if order == "fail":
                raise ZeroDivisionError("on purpose")
            if order == "exit":
                sys.exit(1)
            if order == "sleep":
                time.sleep(3600)
            if order == "spin":
                sum(range(100_000))
            else:
                time.sleep(0.01)
        return super().observe(outcome)

    def _wanted(self, usual):
        wanted, summary = super()._wanted(usual)
        return wanted + EXTRA, summary

    def _order(self, round):
        try:
            order, since = Path(self._profile.options.get("switch", "")).read_text().split()
        except (OSError, ValueError):
            return None
        return order if round >= int(since) else None
