"""The grounds of the advice, in the user's terms."""

from math import inf

from firmtwin.core.wording import amount
from firmtwin.firm.adaptive.advising import Advised
from firmtwin.firm.adaptive.beliefs import Beliefs
from firmtwin.firm.adaptive.costs import HOLDING_SHARE
from firmtwin.firm.adaptive.prospects import Prospects
from firmtwin.forecast.noise import difference
from firmtwin.inventory import Supply, feasible

_GLUT = 8
"""Periods of demand in stock, beyond the lead time, that are worth the owner's eye."""
_LEAST_DEMAND = 0.01
_NOTABLE = 0.02
"""A share of a period's demand below which an imbalance of the books is not worth a sentence."""


def summary(beliefs: Beliefs, seen: Prospects, advised: Advised) -> str:
    """What to make and why, what to expect, and whether to count."""
    production, lead = advised.choice.best.production, len(advised.problem.pipeline)
    made = f"{production:,.0f}" if production.is_integer() else amount(production, 4)
    opening = f"Make {made if production else 'nothing'}: {_ground(beliefs, seen, advised)}."
    risk = f"a sell-out risk of {advised.choice.best.risk:.0%}"
    risk += f" when this production arrives, {_periods(lead)} later" if lead else ""
    expected = f"That leaves {risk}."
    if seen.priced:
        expected = f"Expect a profit of {amount(advised.profit)}"
        expected += "." if seen.unlimited else f", with {risk}."
    sentences = [advised.move.summary if advised.move else opening, expected]
    if advised.analysis:
        sentences.append(
            f"Count the stock: knowing it is worth about {amount(advised.choice.count_worth, 2)}, "
            f"and costs {amount(beliefs.profile.analysis_cost or 0.0)}."
        )
    return " ".join(sentences)


def _periods(count: float) -> str:
    return "1 period" if count == 1 else f"{amount(count, 2)} periods"


def _demand(seen: Prospects) -> float:
    demand = float(seen.forecast.mean[0]) * seen.demand_factor
    # What is left of a demand that has died away is no figure to print.
    return demand if demand >= 0.005 or not seen.whole else 0.0


def _ground(beliefs: Beliefs, seen: Prospects, advised: Advised) -> str:
    problem, production = advised.problem, advised.choice.best.production
    supply, cost, lead = problem.supply, float(problem.unit_costs[0]), len(problem.pipeline)
    if not (production or seen.costs.service_level) and problem.prices[lead] <= cost:
        return f"the price does not cover the unit cost of {amount(cost)}"
    best_response = problem.line.best_response(float(problem.prices[0]), cost)
    demand, stock = _demand(seen), beliefs.stock
    facts = f"demand is about {amount(demand)}"
    if seen.unlimited:
        facts = f"on the demand line, selling {amount(best_response or 0.0)} earns the most"
    if stock.known:
        held = round(stock.mean) if seen.whole else stock.mean
        facts += f", with {amount(held) if held > 0.005 * demand else 'nothing'} in stock"
    if on_order := float(problem.pipeline.sum()) or stock.on_order:
        facts += f"{' and' if stock.known else ', with'} {amount(on_order)} on order"
    if at_limit(advised):
        return f"{facts}, and the firm can make no more"
    if best_response and not seen.unlimited and advised.sales / 1.05 < best_response < demand:
        return f"{facts}, but selling over {amount(best_response)} would cost more than it brings"
    if _no_lot_fits(supply):
        return f"{facts}, but no lot fits within the production limit"
    is_short = not production and advised.choice.best.risk > 0.5
    if is_short and max(supply.min_lot, supply.lot_size) > 1:
        return f"{facts}, but a whole lot would cost more than it brings"
    if production and production - supply.lot_size / 2 <= supply.min_lot:
        return f"{facts}, and that is the least lot"
    if production and builds_ahead(seen):
        return f"{facts}, and a peak is coming that is more than the firm can make in a period"
    if _is_left_unstocked(seen, advised):
        aim = (
            "to need stock at that service level"
            if seen.costs.service_level
            else "to pay for stock"
        )
        return f"{facts}, but it comes too seldom {aim}"
    return facts


def _is_left_unstocked(seen: Prospects, advised: Advised) -> bool:
    """Whether a slow mover is to have nothing on offer, though some demand is expected."""
    problem, best = advised.problem, advised.choice.best
    on_offer = best.production + problem.opening.mean() + problem.pipeline.sum()
    is_wanted = seen.costs.service_level or problem.prices[0] > problem.unit_costs[0]
    if on_offer or not (is_wanted and problem.supply.max_production):
        return False
    # Of a closed day, or a demand that has died away, there is nothing to explain.
    return _demand(seen) >= _LEAST_DEMAND and best.risk < 0.5


def _no_lot_fits(supply: Supply) -> bool:
    return 0 < supply.max_production < inf and not feasible(supply.max_production, supply)


def at_limit(advised: Advised) -> bool:
    production, supply = advised.choice.best.production, advised.problem.supply
    limit = supply.max_production
    return 0 < production == feasible(limit, supply) if limit < inf else False


def builds_ahead(seen: Prospects) -> bool:
    limit = seen.problem.supply.max_production
    if seen.unlimited or limit == inf:
        return False
    return bool(seen.forecast.mean[1 : seen.horizon].max(initial=0) * seen.demand_factor > limit)


def assumptions(beliefs: Beliefs, seen: Prospects, advised: Advised | None = None) -> list[str]:
    """What had to be assumed. Only a demand line's sentence holds the firm's own figures."""
    stock, line, said = beliefs.stock, beliefs.line, list(seen.costs.assumptions)
    if not stock.known:
        said.append(
            "No stock or production was given, so the advice is for an empty warehouse: "
            "take what you hold off the first period's. Later periods allow for what is left over."
        )
    elif not (stock.exact or stock.usual.count):
        said.append("No stock was counted, so it is worked out from production and sales.")
    if beliefs.may_make_to_order and not seen.unlimited:
        said.append(
            "The stock keeps ending at zero, which is mostly put down to making to order. If "
            "customers were turned away, demand and the sell-out risk are higher than shown."
        )
    if seen.reserve:
        said.append("No holding cost was given, so the advice keeps about the usual stock.")
    elif beliefs.profile.holding_cost is None and not seen.costs.service_level:
        said.append(
            "No holding cost was given: the advice takes it that keeping a unit for a period "
            f"costs {HOLDING_SHARE:.0%} of making it."
        )
        if advised and _is_left_unstocked(seen, advised):
            said.append(
                "At that holding cost, goods that sell seldom are not stocked. If they keep well, "
                "give the true cost (holding_cost), or plan for longer periods (every)."
            )
    if difference(beliefs.expected_unit_cost or 0.0, beliefs.unit_cost or 0.0):
        said.append("The unit cost has been moving, so the advice rests on a forecast of it.")
    if stock.orders_unknown:
        said.append("What is on order was not given: it is taken to match the expected demand.")
    if abs(gap := stock.imbalance.value) > _NOTABLE * _demand(seen):
        way = "gaining" if gap > 0 else "losing"
        said.append(
            f"The books do not balance: the stock is taken to go on {way} as it lately has, "
            "beyond production and sales."
        )
    if line and line.note and (line.slope or beliefs.has_rivals):
        said.append(line.note)
    if beliefs.options.anticipate and not (line and line.slope):
        said.append("The data show no demand line, so `anticipate` has nothing to plan on.")
    return said


def notes(beliefs: Beliefs, seen: Prospects, advised: Advised) -> list[str]:
    """What is peculiar to this firm and needs its owner's eye. An ordinary firm has none."""
    problem, said = advised.problem, list(beliefs.demand.notes)
    price, cost = float(problem.prices[0]), float(problem.unit_costs[0])
    if seen.priced and price < cost:
        said.append(f"The price of {amount(price)} does not cover the unit cost of {amount(cost)}.")
    if beliefs.shortage and not seen.unlimited:
        said.append(
            f"It sold out in the last {_periods(beliefs.sellouts).removeprefix('1 ')}, "
            "so demand is taken to be higher than sales."
        )
    if _no_lot_fits(problem.supply):
        said.append("min_lot and lot_size allow no production within max_production.")
    usual, held = seen.usual_demand, beliefs.stock.mean
    lot = max(problem.supply.min_lot, problem.supply.lot_size)
    if usual and held > (_GLUT + len(problem.pipeline)) * usual + 2 * lot:
        cover = held / usual
        lasts = "more than 1,000 periods" if cover > 1_000 else _periods(round(cover))
        said.append(f"The stock of {amount(held)} covers {lasts} of demand.")
    if at_limit(advised) and advised.choice.best.risk > 0.2 and not seen.unlimited:
        said.append(
            f"The production limit puts the risk of selling out at {advised.choice.best.risk:.0%}."
        )
    if len(problem.pipeline) and not beliefs.stock.orders_unknown:
        early = problem.demand[: len(problem.pipeline)].cumsum(axis=0)
        short = (early > problem.opening + problem.pipeline.cumsum()[:, None]).any(axis=0).mean()
        if short > 0.5:
            said.append("The stock is likely to run out before a new production can arrive.")
    return said
