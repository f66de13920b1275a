"""The report: one HTML page that needs no other file and no network."""

import base64
import io
from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure

from firmtwin.firm.paper import PaperFirm
from firmtwin.reproduce import findings, published, run_figures, table_figures
from firmtwin.reproduce.authors_runs import CREDIT, QUOTED
from firmtwin.reproduce.findings import TextTable
from firmtwin.reproduce.trials import Results, Trial

_PAPER = "Multi-Agent Digital Twins for Strategic Decision-Making using Active Inference"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 1040px; margin: 2rem auto; padding: 0 1rem }
h1, h2 { margin-top: 2.5rem } img { width: 100% } figure { margin: 1rem 0 }
figcaption { color: #555; font-size: 14px } .table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: 14px }
th, td { text-align: left; vertical-align: top; padding: .4rem .6rem;
         border-bottom: 1px solid #ddd }
"""


def render(results: Results, seeds: Sequence[int]) -> str:
    """The whole page."""
    options = PaperFirm.Options().model_dump()
    constants = [(name, str(value).lower()) for name, value in options.items()]
    body = [
        "<h1>The paper's experiments</h1>",
        _paragraph(
            f'The experiments of "{_PAPER}" (Mancinelli et al.), on seeds {seeds[0]} to '
            f"{seeds[-1]}. Rounds count from 0. This page keeps three things apart: what the "
            "authors ran (the model 'published'), what their text says (the claims), and what we "
            "calibrated (the model 'paper')."
        ),
        "<h1>What the authors ran</h1>",
        _table(findings.agreement_table()),
        _paragraph(
            "The first two counts leave our firms to themselves. In the third, each firm has seen "
            "the authors' earlier rounds. In a tie, their production and ours are equally probable "
            f"within 1e-9, and rounding noise chose theirs. {CREDIT}"
        ),
        *map(_authors_run, published.AUTHORS),
        _table(findings.collapse_table(results)),
        _paragraph(
            "After the shock, a firm that believes its warehouse almost empty predicts the same "
            "stock for any production from 0 to 4, and its costs act only through the stock. A "
            "single run shows one way in which those ties can fall. Profit is revenue less the "
            "cost of production."
        ),
        _table(findings.control_table(results)),
        "<h1>What the text says, and what we calibrated</h1>",
        _paragraph(findings.CALIBRATION),
        _table(findings.claims_table(results)),
        _table(findings.precision_table(results)),
        _paragraph(
            "The reference has the same market and seeds, and a sales sigma of 2. The first three "
            "scenarios are the paper's; the others show what the result depends on."
        ),
        _image(run_figures.precision_figure(results), "The same changes, as a chart."),
        _table(findings.boom_table(results)),
        _paragraph(
            "After the shock the best response lies above what a firm can make. A firm that is "
            "too sure of its sales reads the gap as unsold goods. If it then makes less, it sells "
            "less, which confirms the error. Our two additions, below, work against that spiral."
        ),
        _table(findings.ablation_table(results)),
        _paragraph(
            "The margin term and the bookkeeping are ours. The first adds the coming round's "
            "margin to each action's utility. The second lets a count, or the firm's own record "
            "of production and sales, correct its belief."
        ),
        *(_scenario(name, results, seeds[0]) for name in findings.SCENARIOS),
        "<h2>The generative model</h2>",
        _image(
            table_figures.likelihood_figure(),
            "Likelihoods of the first duopolist, whose best response is 5. Columns sum to 1.",
        ),
        _image(table_figures.sharper_figure(), "Sharper likelihoods, in the acceptable context."),
        _image(table_figures.transition_figure(), "The stock transition, at a best response of 5."),
        _table(TextTable("Constants", ("option", "value"), list(constants))),
    ]
    return (
        '<!doctype html>\n<html lang="en">\n<head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>firmtwin: the paper's experiments</title><style>{_STYLE}</style></head>\n"
        "<body>\n" + "\n".join(body) + "\n</body>\n</html>\n"
    )


def _authors_run(experiment: published.Experiment) -> str:
    caption = "their run and ours" if experiment.name in QUOTED else "ours alone, as we lack theirs"
    return _image(run_figures.authors_figure(experiment), f"{experiment.name}: {caption}.")


def _scenario(name: str, results: Results, seed: int) -> str:
    trial = Trial(name)
    scenario = trial.scenario()
    customers = ", ".join(f"{n:g} from round {at}" for at, n in scenario.market.customers.items())
    caption = (
        f"{name}, seed {seed}. Customers: {customers}. The part of a bar above the sales line "
        "goes into stock."
    )
    figure = run_figures.scenario_figure(scenario, results[trial])
    return f"<h2>Scenario {escape(name)}</h2>\n{_image(figure, caption)}"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(table: TextTable) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    rows = row("th", table.columns) + "".join(row("td", cells) for cells in table.rows)
    return f'<h2>{escape(table.title)}</h2>\n<div class="table"><table>\n{rows}</table></div>'


def _image(figure: Figure, caption: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    text = escape(caption)
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>'
