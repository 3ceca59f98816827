"""Seeds that follow from what a cell is, never from where or when it is computed."""

import hashlib

import numpy as np

from ..culture.limits import round_parameter

# Stored with the results. Raise it whenever a seed comes to give other numbers, so that a store
# is never continued with states that differ from those behind its finished cells.
STREAMS = 1

Label = str | int | float


def key_of(*labels: Label) -> int:
    """A 64-bit seed for a study's seed, a kind of cell and its parameter values."""
    text = "|".join(
        f"{round_parameter(label):.6f}" if isinstance(label, float | np.floating) else str(label)
        for label in labels
    )
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def seeds_of(key: int, repeats: np.ndarray) -> np.ndarray:
    """One seed for each repeat number: SplitMix64's outputs, which never coincide."""
    mixed = (repeats.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed += np.uint64(key)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def draw_respondents(traits: np.ndarray, agents: int, seed: int, state: int) -> np.ndarray:
    """The survey's state number `state`: respondents drawn without replacement.

    NumPy may change its own samplers between versions, and a resumed run needs the same rows.
    """
    lots = seeds_of(key_of(seed, "respondents", state), np.arange(len(traits)))
    return traits[np.sort(np.argsort(lots)[:agents])]
