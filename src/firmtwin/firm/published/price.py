"""The authors' price learner. Its settings are theirs."""

from collections.abc import Sequence

from river import compose, drift, ensemble, preprocessing, tree

# Departure "plus 5": the text takes the prediction at zero sales as it is.
_MAX_PRICE_BONUS = 5


class SlotPriceModel:
    """Streaming Random Patches (Gomes et al., 2019) from each firm's sales to the price.

    Slot j of the features holds the sales of firm j. The seed is fixed, so all firms of a market
    learn the same thing.

    >>> learner = SlotPriceModel(firms=2, max_price=30)
    >>> learner.learn([5, 5], price=19)
    >>> round(learner.max_price, 2)
    29.73
    """

    def __init__(self, firms: int, max_price: float) -> None:
        # Departure "plain trees": the text has Hoeffding adaptive trees.
        base = tree.HoeffdingTreeRegressor(
            grace_period=50, leaf_prediction="adaptive", model_selector_decay=0.9
        )
        patches = ensemble.SRPRegressor(
            base,
            n_models=10,
            drift_detector=drift.ADWIN(delta=0.001),
            warning_detector=drift.ADWIN(delta=0.01),
            seed=1,
        )
        self._model = compose.Pipeline(preprocessing.StandardScaler(), patches)
        self._no_sales = [0] * firms
        self._model.learn_one(_slots(self._no_sales), max_price)
        self.max_price = self._predict(_slots(self._no_sales))

    def learn(self, sales: Sequence[float], price: float) -> None:
        """Learn from a round, and renew the maximum price."""
        self._model.learn_one(_slots(sales), price)
        self.max_price = self._predict(_slots(self._no_sales)) + _MAX_PRICE_BONUS

    def price(self, own: float, rivals: Sequence[float]) -> float:
        """The price forecast for a firm's own sales, given its rivals' last sales in order.

        Departure "shifted slots": whichever firm asks, its own sales go into the second slot and
        its rivals' follow. The first slot is absent, and the last rival has no effect.
        """
        return self._predict(_slots([own, *rivals[:-1]], first=2))

    def _predict(self, features: dict[int, float]) -> float:
        return float(self._model.predict_one(features))


def _slots(sales: Sequence[float], first: int = 1) -> dict[int, float]:
    return dict(enumerate(sales, start=first))
