"""Discrete active inference: beliefs from observations, and actions from expected free energy.

The notation is that of Da Costa et al. (2020), "Active inference on discrete state-spaces: a
synthesis", and the arrays are laid out as in pymdp (Heins et al., 2022). One step of an agent is
`infer_states`, `plan`, `select_action` and `predict_states`.
"""

from firmtwin.inference.actions import ActionPosterior, select_action
from firmtwin.inference.closed_loop import plan_closed_loop
from firmtwin.inference.learning import learn_likelihoods, learn_transitions
from firmtwin.inference.model import Model
from firmtwin.inference.planning import plan
from firmtwin.inference.states import Posterior, infer_states, predict_states

Plan = ActionPosterior
"""The name under which the class was first released."""

__all__ = [
    "ActionPosterior",
    "Model",
    "Plan",
    "Posterior",
    "infer_states",
    "learn_likelihoods",
    "learn_transitions",
    "plan",
    "plan_closed_loop",
    "predict_states",
    "select_action",
]
