"""Randomness derived from names, so that no draw depends on what was drawn before it."""

import hashlib
import json
import operator

import numpy as np


def derive_seed(seed: int, *names: int | str) -> int:
    """A 63-bit seed that is the same in every process and on every machine."""
    text = json.dumps([seed, *names], default=operator.index)  # A seed may be NumPy's integer.
    digest = hashlib.blake2b(text.encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def derive_rng(seed: int, round: int, firm: str, purpose: str) -> np.random.Generator:
    """The generator for one purpose of one firm in one round."""
    return np.random.default_rng(derive_seed(seed, round, firm, purpose))
