"""A and B of a model, with what is worked out from them once and shared between its copies."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, TypeVar, cast

from firmtwin.core.errors import InputError
from firmtwin.inference import checks
from firmtwin.inference.checks import Array, Arrays
from firmtwin.inference.tables import Likelihood, Transition, read_likelihood, read_transition

T_co = TypeVar("T_co", covariant=True)


class Analysis(Protocol[T_co]):
    """Derives something from A, the shapes of B, and the B of factors that forget."""

    def __call__(self, layout: "Layout", /) -> T_co: ...


@dataclass(frozen=True, eq=False)
class Layout:
    likelihoods: list[Likelihood]
    transitions: list[Transition]
    controls: tuple[int, ...]
    action_counts: tuple[int, ...]
    _analyses: dict[Any, Any] = field(default_factory=dict)
    paths: dict[int, Any] = field(default_factory=dict)
    """By horizon. They rest on every B, so unlike the analyses they never carry over."""

    @property
    def state_counts(self) -> tuple[int, ...]:
        return tuple(len(transition.table) for transition in self.transitions)

    @cached_property
    def learns(self) -> bool:
        return any(a.counts for a in self.likelihoods) or any(b.counts for b in self.transitions)

    def with_tables(
        self,
        likelihoods: list[Likelihood] | None = None,
        transitions: list[Transition] | None = None,
    ) -> "Layout":
        """The analyses carry over if nothing that they rest on has changed."""
        likelihoods, transitions = likelihoods or self.likelihoods, transitions or self.transitions
        still_valid = likelihoods == self.likelihoods and all(
            new is old or not (new.forgets or old.forgets)
            for new, old in zip(transitions, self.transitions, strict=True)
        )
        analyses = self._analyses if still_valid else {}
        return Layout(likelihoods, transitions, self.controls, self.action_counts, analyses)

    def analysed(self, analysis: Analysis[T_co]) -> T_co:
        """The result of `analysis`, computed on first use."""
        if analysis not in self._analyses:
            self._analyses[analysis] = analysis(self)
        return cast(T_co, self._analyses[analysis])

    def replace(self, A: Arrays | None, B: Arrays | None) -> "Layout":
        likelihoods, transitions = list(self.likelihoods), list(self.transitions)
        if A is not None:
            for m, value in enumerate(checks.entries("A", A, "modality", len(likelihoods))):
                old = likelihoods[m]
                if value is not old.given:
                    likelihoods[m] = read_likelihood(m, value, old.declared, self.state_counts)
                    _require_same_shape(f"A[{m}]", likelihoods[m].given, old.given)
        if B is not None:
            for f, value in enumerate(checks.entries("B", B, "factor", len(transitions))):
                before = transitions[f]
                if value is not before.table:
                    transitions[f] = read_transition(f, value)
                    _require_same_shape(f"B[{f}]", transitions[f].table, before.table)
        return self.with_tables(likelihoods, transitions)


def _require_same_shape(name: str, new: Array, old: Array) -> None:
    if new.shape != old.shape:
        raise InputError(f"{name} has shape {new.shape}, but replaces one of shape {old.shape}")
