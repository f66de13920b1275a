"""Figures of what the firms did."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from firmtwin.core.statistics import mean_interval
from firmtwin.market.scenarios.schema import Scenario
from firmtwin.reproduce import precision, published
from firmtwin.reproduce.authors_runs import QUOTED
from firmtwin.reproduce.trials import Results, Runs

_COLOURS = ("#2166ac", "#c8482d", "#2e8b57")
_BELIEF = "#e69f00"


def authors_figure(experiment: published.Experiment) -> Figure:
    """Each firm's production and analyses: the authors' where we have them, and ours."""
    ours = published.our_run(experiment)
    rounds, count = np.arange(ours.production.shape[1]), ours.production.shape[2]
    figure = Figure(figsize=(10, 1.6 * count + 0.7), layout="constrained")
    for firm, ax in enumerate(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]):
        if experiment.name in QUOTED:
            theirs = published.agreement(experiment).theirs
            made, analysed = theirs.production[0, :, firm], rounds[theirs.analysis[0, :, firm] > 0]
            ax.bar(rounds, made, color=_COLOURS[firm], alpha=0.5, label="their production")
            ax.plot(analysed, 0 * analysed + 7, "s", color="#c9b6e0", ms=9, label="their analysis")
        ax.plot(ours.production[0, :, firm], "o", color="black", ms=4, label="our production")
        analysed = rounds[ours.analysis[0, :, firm] > 0]
        ax.plot(analysed, 0 * analysed + 7, "*", color="#4a1d7a", ms=7, label="our analysis")
        ax.set(ylabel=f"firm {firm + 1}", ylim=(-0.3, 7.7), yticks=[0, 3, 6])
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[-1].set_xlabel("round")
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def scenario_figure(scenario: Scenario, runs: Runs) -> Figure:
    """Each firm's first run; below, its prices, and production over all seeds."""
    count = len(scenario.firms)
    figure = Figure(figsize=(10, 2.5 * count + 3), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[2.5 * count + 0.3, 2.7])
    firms, market = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    axes = firms.subplots(2 * count, 1, sharex=True, height_ratios=[4, 1] * count)
    for index, firm in enumerate(scenario.firms):
        _goods(axes[2 * index], runs, index)
        _context(axes[2 * index + 1], runs, index)
        title = f"{firm.name}: unit cost {firm.unit_cost:g}, sales sigma {firm.sales_sigma:g}"
        axes[2 * index].set_title(title, loc="left", fontsize=10)
    axes[-1].set_xlabel("round")
    entries = [
        entry for ax in axes[:2] for entry in zip(*ax.get_legend_handles_labels(), strict=True)
    ]
    firms.legend(
        *zip(*entries, strict=True), loc="outside upper center", ncols=7, frameon=False, fontsize=8
    )
    prices, production = market.subplots(1, 2)
    _prices(prices, scenario, runs)
    _mean_production(production, scenario, runs)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _goods(ax: Axes, runs: Runs, firm: int) -> None:
    made, closing = runs.production[0, :, firm], runs.stock[0, :, firm]
    rounds, colour = np.arange(len(made)), _COLOURS[firm]
    ax.bar(rounds, made, color=colour, alpha=0.75, label="production")
    opening = np.concatenate([[0], closing[:-1]])
    ax.bar(rounds, opening, bottom=made, color=colour, alpha=0.22, label="opening stock")
    ax.plot(runs.sales[0, :, firm], "o-", color="black", ms=3, lw=1.2, label="sales")
    ax.plot(runs.stock_mean[0, :, firm], "--", color=_BELIEF, lw=1.8, label="believed stock")
    ax.plot(closing, "D", color=_BELIEF, mec="black", mew=0.5, ms=4, label="closing stock")
    ax.set(xlim=(-0.8, len(made) - 0.2), yticks=range(0, 13, 3))
    ax.set(ylabel="units", ylim=(-0.4, max(12, (made + opening).max() + 0.5)))


def _context(ax: Axes, runs: Runs, firm: int) -> None:
    reduce = runs.reduce[0, :, firm]
    ax.bar(np.arange(len(reduce)), reduce, color="#b9b9b9", label='p("reduce")')
    ax.axhline(0.5, color="#777777", lw=0.6, ls=":")
    analysed = np.flatnonzero(runs.analysis[0, :, firm])
    ax.plot(analysed, np.full(len(analysed), 0.5), "*", color="#6a3d9a", ms=9, label="analysis")
    ax.set(ylabel="context", ylim=(0, 1), yticks=[0, 1])


def _prices(ax: Axes, scenario: Scenario, runs: Runs) -> None:
    ax.plot(runs.price[0, :, 0], color="black", lw=2, label="real")
    for index, firm in enumerate(scenario.firms):
        ax.plot(runs.price_forecast[0, :, index], "--", color=_COLOURS[index], label=firm.name)
    ax.set(xlabel="round", ylabel="price")
    ax.set_title("Real and forecast price", loc="left", fontsize=10)
    ax.legend(frameon=False, fontsize=8)


def _mean_production(ax: Axes, scenario: Scenario, runs: Runs) -> None:
    for index, firm in enumerate(scenario.firms):
        made = runs.production[:, :, index]
        low, high = np.quantile(made, [0.1, 0.9], axis=0)
        ax.fill_between(np.arange(len(low)), low, high, color=_COLOURS[index], alpha=0.15, lw=0)
        ax.plot(made.mean(axis=0), color=_COLOURS[index], label=firm.name)
    ax.set(xlabel="round", ylabel="units", ylim=(-0.2, 6.4))
    title = f"Production over {len(runs.production)} seeds: mean, 10% to 90%"
    ax.set_title(title, loc="left", fontsize=10)
    ax.legend(frameon=False, fontsize=8, loc="lower right")


def precision_figure(results: Results) -> Figure:
    """The changes that an over-precise firm brings, with their intervals."""
    pairs = precision.PAPER + precision.PROBES
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    axes = figure.subplots(1, len(precision.MEASURES), sharey=True)
    for ax, measure in zip(axes, precision.MEASURES, strict=True):
        for side, (who, colour) in enumerate(
            (("precise firm", _COLOURS[1]), ("rivals", _COLOURS[0]))
        ):
            changes = [mean_interval(pair.changes(results, measure)[side]) for pair in pairs]
            mean, _, high = np.array(changes).T
            places = np.arange(len(pairs)) + 0.24 * side - 0.12
            ax.errorbar(mean, places, xerr=high - mean, fmt="o", ms=4, color=colour, label=who)
        ax.axvline(0, color="black", lw=0.7)
        ax.set_xlabel(f"change in {measure}")
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_yticks(range(len(pairs)), [pair.label for pair in pairs])
    axes[0].invert_yaxis()
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=2, frameon=False)
    return figure
