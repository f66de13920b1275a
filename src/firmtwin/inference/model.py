"""The generative model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmtwin.core.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.checks import Array, Arrays
from firmtwin.inference.dirichlet import read_counts
from firmtwin.inference.layout import Layout
from firmtwin.inference.limits import MAX_FACTORS
from firmtwin.inference.tables import Transition, read_likelihood, read_transition


class Model:
    """A discrete generative model, laid out as in pymdp. It never changes; see `replace`.

    Args:
        A: per modality, p(outcome | states): (outcome, state of each factor).
        B: per factor, p(next state | state, action): (next state, state, action).
        C: per modality, preferences in nats: (outcome,) or (step, outcome). Flat by default.
        D: per factor, the first prior: (state,). Uniform by default.
        A_dependencies: per modality, the factors that its state axes stand for. All by default.
        controls: per factor, the number of the control that drives it. Its own by default.

    It is a partially observed Markov decision process (Da Costa et al., 2020), in which
    p(o, s | u) = D(s_0) x product over t of A(o_t | s_t) B(s_t+1 | s_t, u_t).

    >>> stay_or_swap = np.dstack([np.eye(2), 1 - np.eye(2)])
    >>> Model(A=[[[0.9, 0.1], [0.1, 0.9]]], B=[stay_or_swap], C=[[0, 1]])
    Model(states=(2,), outcomes=(2,), actions=(2,))
    """

    def __init__(
        self,
        A: Arrays,
        B: Arrays,
        C: Arrays | None = None,
        D: Arrays | None = None,
        *,
        A_dependencies: Sequence[Sequence[int]] | None = None,
        controls: Sequence[int] | None = None,
    ) -> None:
        transitions = [
            read_transition(f, b) for f, b in enumerate(checks.entries("B", B, "factor"))
        ]
        if len(transitions) > MAX_FACTORS:
            raise InputError(f"B has {len(transitions)} factors; the limit is {MAX_FACTORS}")
        self.state_counts = tuple(len(transition.table) for transition in transitions)
        arrays = checks.entries("A", A, "modality")
        declared = _read_dependencies(A_dependencies, len(arrays), len(transitions))
        likelihoods = [
            read_likelihood(m, a, declared[m], self.state_counts) for m, a in enumerate(arrays)
        ]
        self.outcome_counts = tuple(len(likelihood.table) for likelihood in likelihoods)
        self.controls = _read_controls(controls, len(transitions))
        self.action_counts = _count_actions(self.controls, [t.table for t in transitions])
        self._layout = Layout(likelihoods, transitions, self.controls, self.action_counts)
        self._trees: dict[tuple[int, bytes], Any] = {}
        self._preferences = self._read_preferences(
            [np.zeros(n) for n in self.outcome_counts] if C is None else C
        )
        self._prior = checks.factor_beliefs(
            "D",
            [np.full(n, 1 / n) for n in self.state_counts] if D is None else D,
            self.state_counts,
        )

    @property
    def A(self) -> list[Array]:
        return [likelihood.given for likelihood in self._layout.likelihoods]

    @property
    def B(self) -> list[Array]:
        return [transition.table for transition in self._layout.transitions]

    @property
    def C(self) -> list[Array]:
        return list(self._preferences)

    @property
    def D(self) -> list[Array]:
        return [prior.copy() for prior in self._prior]

    @property
    def pA(self) -> list[Array | None]:
        """The Dirichlet counts behind each A, or None where it is not learned."""
        return [a.counts.now if a.counts else None for a in self._layout.likelihoods]

    @property
    def pB(self) -> list[Array | None]:
        """The Dirichlet counts behind each B, or None where it is not learned."""
        return [b.counts.now if b.counts else None for b in self._layout.transitions]

    def with_counts(
        self,
        *,
        pA: Sequence[ArrayLike | None] | None = None,
        pB: Sequence[ArrayLike | None] | None = None,
    ) -> "Model":
        """A model that can learn: each table that is given counts becomes their mean."""
        layout = self._layout
        likelihoods = [
            old.learned(counts) if counts else old
            for old, counts in zip(
                layout.likelihoods, read_counts("pA", pA, "modality", self.A), strict=True
            )
        ]
        transitions = [
            Transition.learned(counts) if counts else old
            for old, counts in zip(
                layout.transitions, read_counts("pB", pB, "factor", self.B), strict=True
            )
        ]
        return self._with_layout(layout.with_tables(likelihoods, transitions))

    def replace(
        self,
        *,
        A: Arrays | None = None,
        B: Arrays | None = None,
        C: Arrays | None = None,
        D: Arrays | None = None,
    ) -> "Model":
        """A model with other values in arrays of the same shapes.

        An entry taken from this model, as in `C=[new, *model.C[1:]]`, is not analysed again.
        """
        same_tables = A is None and B is None
        model = self._with_layout(self._layout if same_tables else self._layout.replace(A, B))
        if C is not None:
            model._preferences = self._read_preferences(C, known=self._preferences)
        if D is not None:
            model._prior = checks.factor_beliefs("D", D, self.state_counts)
        return model

    def __repr__(self) -> str:
        return (
            f"Model(states={self.state_counts}, outcomes={self.outcome_counts}, "
            f"actions={self.action_counts})"
        )

    def _with_layout(self, layout: Layout) -> "Model":
        model = object.__new__(type(self))
        vars(model).update(vars(self), _layout=layout, _trees={})
        return model

    def _read_preferences(self, C: Arrays, known: Sequence[Array] = ()) -> list[Array]:
        given = checks.entries("C", C, "modality", len(self.outcome_counts))
        return [
            known[m] if known and c is known[m] else _read_preference(m, c, self.outcome_counts[m])
            for m, c in enumerate(given)
        ]


def _read_preference(modality: int, value: ArrayLike, outcomes: int) -> Array:
    name = f"C[{modality}] (modality {modality})"
    array = checks.numbers(name, value)
    steps = [("step", None)] if array.ndim > 1 else []
    checks.require_shape(name, array, [*steps, ("outcome", outcomes)])
    return array


def _read_dependencies(
    given: Sequence[Sequence[int]] | None, modalities: int, factors: int
) -> list[tuple[int, ...]]:
    if given is None:
        return [tuple(range(factors))] * modalities
    dependencies = []
    for m, entry in enumerate(checks.entries("A_dependencies", given, "modality", modalities)):
        name = f"A_dependencies[{m}]"
        listed = checks.entries(name, entry, f"state axis of A[{m}]")
        declared = tuple(
            checks.whole_number(f"a factor in {name}", f, 0, factors - 1) for f in listed
        )
        if len(set(declared)) < len(declared):
            raise InputError(f"{name} names a factor twice: {list(declared)}")
        dependencies.append(declared)
    return dependencies


def _read_controls(given: Sequence[int] | None, factors: int) -> tuple[int, ...]:
    if given is None:
        return tuple(range(factors))
    controls = tuple(
        checks.whole_number(f"controls[{f}]", control, 0, factors - 1)
        for f, control in enumerate(checks.entries("controls", given, "factor", factors))
    )
    if unused := set(range(max(controls))) - set(controls):
        raise InputError(f"controls: control {min(unused)} drives no factor; leave no gaps")
    return controls


def _count_actions(controls: tuple[int, ...], B: list[Array]) -> tuple[int, ...]:
    for factor, control in enumerate(controls):
        first = controls.index(control)
        if B[factor].shape[2] != B[first].shape[2]:
            raise InputError(
                f"B[{factor}] (factor {factor}): axis 2 (action) has length {B[factor].shape[2]}, "
                f"but B[{first}], which control {control} also drives, has {B[first].shape[2]}"
            )
    return tuple(B[controls.index(control)].shape[2] for control in range(max(controls) + 1))
