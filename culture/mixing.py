"""MPG's weights: how many traits each agent takes from each source.

Arrays hold one block of agents, with a row for each of the k prototypes and a last row for noise.
"""

import numpy as np

from .elementary import exp, log
from .jit import Array, helper

# Agents are made in blocks that fit the fastest cache.
BLOCK = 512


@helper
def to_log_weights(weights: Array, count: int, scratch: Array) -> None:
    """Turn uniform numbers into log(W / largest W), in place. weights: (k + 1, BLOCK).

    The gaps between k uniform cuts are proportional to k + 1 exponential variables. The smallest of
    those is exponential with mean 1/(k + 1), and each other exceeds it by a fresh one. So noise is
    known without sorting, and the prototypes come in random order.
    """
    k = len(weights) - 1
    noise, largest = weights[k], scratch[0]
    for i in range(count):
        noise[i] = log(noise[i]) * (-1 / (k + 1))
        largest[i] = -np.inf
    for source in range(k + 1):
        row = weights[source]
        if source < k:
            for i in range(count):
                row[i] = noise[i] - log(row[i])
        for i in range(count):
            row[i] = log(row[i])
            largest[i] = row[i] if row[i] > largest[i] else largest[i]
    for source in range(k + 1):
        row = weights[source]
        for i in range(count):
            row[i] -= largest[i]


@helper
def share_features(
    log_weights: Array, power: float, features: int, count: int, shares: Array, scratch: Array
) -> None:
    """Split the features among the sources. log_weights, shares: (k + 1, BLOCK)."""
    sources = len(shares)
    total, rest = scratch[sources], scratch[sources + 1]
    for i in range(count):
        total[i] = 0.0
        rest[i] = features
    for source in range(sources):
        logs, weight = log_weights[source], scratch[source]
        for i in range(count):
            weight[i] = exp(power * logs[i])
            total[i] += weight[i]
    for source in range(sources):
        share, weight = shares[source], scratch[source]
        for i in range(count):
            share[i] = np.int32(features * weight[i] / total[i])
            rest[i] -= share[i]
    for source in range(sources):
        share, logs = shares[source], log_weights[source]
        for i in range(count):
            extra = rest[i] if logs[i] == 0 else 0.0
            share[i] += np.int32(extra)
            rest[i] -= extra


def new_scratch(k: int) -> Array:
    return np.empty((k + 3, BLOCK))


def pg_share(beta: float, features: int) -> int:
    """How many traits a PG agent takes from its prototype. Halves round up."""
    return int(beta * features + 0.5 + 1e-9)
