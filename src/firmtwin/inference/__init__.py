"""Discrete active inference: beliefs from observations, and actions from expected free energy."""

from firmtwin.inference.actions import Plan, select_action
from firmtwin.inference.closed_loop import plan_closed_loop
from firmtwin.inference.learning import learn_likelihoods, learn_transitions
from firmtwin.inference.model import Model
from firmtwin.inference.planning import plan
from firmtwin.inference.states import Posterior, infer_states, predict_states

__all__ = [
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
