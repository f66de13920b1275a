"""Heat maps of the tables with which the first duopolist starts."""

from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from firmtwin.firm.paper import PaperFirm
from firmtwin.inference import Model
from firmtwin.market.scenarios import shipped_scenario
from firmtwin.reproduce.trials import Array
from firmtwin.runs.profiles import scenario_profiles

_Panel = tuple[str, str, Array]
"""A title, the name of the vertical axis, and p(row | stock)."""
_CONTEXTS = ("acceptable", "reduce")


def _opening_model(sales_sigma: float = 2.0) -> Model:
    profile = scenario_profiles(shipped_scenario("duopoly"), seed=0)[0]
    state = PaperFirm(profile.model_copy(update={"sales_sigma": sales_sigma})).state
    assert state is not None  # Only a feed's firm starts without one.
    return state.model


def likelihood_figure() -> Figure:
    """Sales, production and the noisy signal, in each context."""
    A = _opening_model().A
    return _heat_maps(
        [
            (f"{name}: {context}", name, A[modality][:, :, c, 0])
            for c, context in enumerate(_CONTEXTS)
            for modality, name in enumerate(("sales", "production", "signal"))
        ]
    )


def sharper_figure() -> Figure:
    """The sales likelihood of the precise firms, and the signal after an analysis."""
    precise = [
        (f"sales: sigma {sigma}", "sales", _opening_model(sigma).A[0][:, :, 0, 0])
        for sigma in (1.5, 0.6)
    ]
    return _heat_maps([*precise, ("signal: analysed", "signal", _opening_model().A[2][:, :, 0, 1])])


def transition_figure() -> Figure:
    """The stock transition for productions below, at and above the best response."""
    B = _opening_model().B[0]
    return _heat_maps([(f"production {made}", "next stock", B[:, :, made]) for made in (2, 5, 6)])


def _heat_maps(panels: list[_Panel]) -> Figure:
    rows = len(panels) // 3
    figure = Figure(figsize=(10, 2.8 * rows), layout=ConstrainedLayoutEngine(wspace=0.08))
    for ax, (title, outcome, table) in zip(figure.subplots(rows, 3).flat, panels, strict=True):
        image = ax.imshow(table, origin="lower", aspect="auto", cmap="Blues", vmin=0)
        figure.colorbar(image, ax=ax)
        ax.set(xlabel="stock", ylabel=outcome)
        ax.set_title(title, loc="left", fontsize=10)
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure
