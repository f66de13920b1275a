"""river's Streaming Random Patches, set up to be seeded, bounded in size and picklable."""

from river import ensemble, linear_model, optim, tree

_MAX_DEPTH = 3
_MAX_TREE_MEGABYTES = 1.0


def build_srp(
    seed: int, *, members: int = 10, intercept_rate: float = 0.1, weight_rate: float = 0.01
) -> ensemble.SRPRegressor:
    """An ensemble of Hoeffding adaptive trees with linear leaves, which answers with its median.

    The caller keeps four rules. Features lie within about [-1, 1] and come in one fixed order.
    Every value is finite. The target is a deviation from a prior, since an untrained ensemble
    predicts 0. And 2 (intercept_rate + weight_rate |x|^2) stays under 1, or a leaf overshoots.
    """
    leaf = linear_model.LinearRegression(
        optimizer=optim.SGD(weight_rate), intercept_lr=intercept_rate
    )
    base = tree.HoeffdingAdaptiveTreeRegressor(
        leaf_prediction="model",
        leaf_model=leaf,
        max_depth=_MAX_DEPTH,
        max_size=_MAX_TREE_MEGABYTES,
        # The default splitter is an unbalanced tree of every value seen: too deep to pickle.
        splitter=tree.splitter.QOSplitter(radius=0.1),
        # The ensemble already resamples, and a second weight could make a leaf's step diverge.
        bootstrap_sampling=False,
        # The ensemble's seed does not reach its trees.
        seed=seed,
    )
    # The median ignores a member that was just reset, or that drew a weight of zero.
    return ensemble.SRPRegressor(base, n_models=members, aggregation_method="median", seed=seed)
