"""The production and analysis that the paper's authors published.

These figures are quoted from the stored output of their notebooks (GitHub,
Franceeeee/Active_Inference_pymdp, commit ef3719a). We do not have the fifth experiment's sequence.
"""

import numpy as np
from numpy.typing import NDArray

CREDIT = (
    "The authors' figures are quoted from the stored output of the notebooks of Mancinelli et al. "
    "(GitHub, Franceeeee/Active_Inference_pymdp, commit ef3719a)."
)

# For each firm, production and then analysis: one digit a round, in groups of five.
_DIGITS = {
    "published-duopoly": [
        ("65656 56333 33313 10066 66666", "11000 10111 11111 11101 11111"),
        ("54444 44442 42222 20064 55666", "11110 10001 01111 10101 11000"),
    ],
    "published-duopoly-precise": [
        ("65656 56333 33313 11406 00404", "11010 10111 11111 11110 11111"),
        ("55544 44442 42222 20305 40303", "10011 11001 01111 11111 11111"),
    ],
    "published-duopoly-calm-precise": [
        ("65655 56355 53333 30056 45666", "11011 10111 11111 10111 11111"),
        ("55555 55555 54242 40025 02402", "10000 00000 00000 00111 11111"),
    ],
    "published-three-firm": [
        ("66666 66656 25533 31666 66666", "10000 00010 11111 10011 11111"),
        ("64444 44444 44442 40666 66666", "00010 00000 10001 00011 11111"),
        ("53333 33333 33333 30666 66666", "00000 00000 00000 00011 11111"),
    ],
}
QUOTED = tuple(_DIGITS)


def authors_actions(name: str) -> NDArray[np.int_]:
    """(round, firm, production or analysis)."""
    digits = [[list(text.replace(" ", "")) for text in firm] for firm in _DIGITS[name]]
    return np.array(digits, dtype=int).transpose(2, 0, 1)
