"""What an analyst reads after a replay: the advice, its grounds, and the scorecard."""

from rich.padding import Padding
from rich.table import Table

from firmtwin.cli.console import number, out
from firmtwin.cli.file_options import firm_table
from firmtwin.feeds.files import Understanding
from firmtwin.firm.driver import Firm
from firmtwin.firm.interface import Advice, Interval
from firmtwin.runs.local import LocalTwin
from firmtwin.runs.scorecard import ForecastScore, Scorecard


def print_advice(twin: LocalTwin, read: Understanding) -> None:
    """Each firm's advice for the coming period, with its reasons and assumptions."""
    out.print(
        f"Learned from {read.periods:,} periods, {read.first_period} to {read.last_period}.\n\n"
        f"Advice for the period after {read.last_period}, with 80% intervals"
    )
    table = firm_table("produce", "sales forecast", "price forecast", "stock now")
    for name, firm in twin.firms.items():
        decision, belief = firm.decision, firm.belief
        table.add_row(
            name,
            _action(decision.advice),
            _estimate(decision.sales_forecast, decision.sales_interval),
            _estimate(decision.price_forecast, decision.price_interval, 2),
            _estimate(belief.stock_mean, belief.stock_interval),
        )
    out.print(table)
    for name, firm in twin.firms.items():
        lines = _grounds(firm)
        if (last := read.firms[name].last_period) != read.last_period:
            lines.insert(0, f"No row since {last}: this holds only if the firm still trades.")
        if lines:
            out.print(name)
            out.print(Padding("\n".join(lines), (0, 0, 1, 2), expand=False))


def print_scorecard(card: Scorecard) -> None:
    """The forecasts' errors beside those of the last value."""
    out.print("Scorecard: each forecast was made one period ahead")
    out.print("error: mean absolute error; ratio: to that of 'same as last period' (below 1 is")
    out.print("better); held: how often the 80% interval held the outcome")
    out.print(_score_table(card))


def _score_table(card: Scorecard) -> Table:
    table = firm_table(
        *(f"{a}\n{b}" for a in ("price", "sales") for b in ("error", "ratio", "held"))
    )
    for name, scores in card.firms.items():
        table.add_row(name, *_score(scores.price, 2), *_score(scores.sales, 1))
    if len(card.firms) > 1:
        table.add_row("all firms", *_score(card.overall.price, 2), *_score(card.overall.sales, 1))
    return table


def _score(score: ForecastScore, decimals: int) -> tuple[str, str, str]:
    ratio = "-" if score.ratio is None else f"{score.ratio:.2f}"
    held = "-" if score.coverage is None else f"{score.coverage:.0%}"
    return _figure(score.error, decimals), ratio, held


def _figure(value: float | None, decimals: int = 1) -> str:
    """A feed's units can be of any size, so a small figure keeps three digits."""
    return number(value, 2 if value and abs(value) < 1 else decimals)


def _action(advice: Advice) -> str:
    return _figure(advice.production) + ("\nand count stock" if advice.analysis else "")


def _estimate(mean: float | None, interval: Interval | None, decimals: int = 1) -> str:
    if interval is None or interval.low == interval.high:
        return _figure(mean, decimals)
    low, high = (_figure(end, decimals) for end in (interval.low, interval.high))
    return f"{_figure(mean, decimals)}\n{low} to {high}"


def _grounds(firm: Firm) -> list[str]:
    lines = [f"Noticed in the last period: {event.message}" for event in firm.belief.events]
    if (reasons := firm.decision.reasons) is None:
        return lines
    lines.insert(0, reasons.summary)
    if (other := reasons.runner_up) is not None:
        count = " and count stock" if other.analysis else ""
        profit = reasons.runner_up_profit
        worth = "" if profit is None else f", for a profit of {_figure(profit)} in this period"
        lines.append(f"Next best: make {_figure(other.production)}{count}{worth}.")
    return lines + [f"- {assumption}" for assumption in reasons.assumptions]
