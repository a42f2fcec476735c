"""What the meter's past readings make of each level, in bits."""

from math import log2

import numpy as np
from numpy.typing import NDArray

from ...core.signals import FloatArray
from .jit import Float32Array, compiled

P = np.array([8.0, 2.0, 2.0, 1.0, 1.0, 0, 0, 0])


@compiled
def count_move(
    moves: Float32Array,
    pooled: FloatArray,
    bits: Float32Array,
    hour: int,
    previous: int,
    level: int,
    weight: float,
    P: FloatArray,
) -> None:
    levels = len(pooled)
    if previous >= 0:
        for a in range(levels):
            for b in range(levels):
                moves[hour, a, b] *= P[4]
        moves[hour, previous, level] += 1
        pooled[previous, level] += 1
    usual = np.zeros(levels)
    total = 0.0
    for a in range(levels):
        for b in range(levels):
            usual[b] += moves[hour, a, b]
            total += moves[hour, a, b]
    prior = np.empty(levels)
    for a in range(levels):
        seen, seen_pooled, near = 0.0, 0.0, 0.0
        for b in range(levels):
            seen += moves[hour, a, b]
            seen_pooled += pooled[a, b]
            prior[b] = 1 / (1.0 + (a - b) ** 2)
            near += prior[b]
        for b in range(levels):
            anywhen = (pooled[a, b] + 4 * prior[b] / near) / (seen_pooled + 4)
            mix = P[3] * anywhen + (1 - P[3]) * (usual[b] + anywhen) / (total + 1)
            bits[hour, a, b] = -weight * log2((moves[hour, a, b] + P[1] * mix) / (seen + P[1]))


@compiled
def leak_bits(joint: FloatArray, load_kw: FloatArray, top_kw: float, weight: float, P: FloatArray) -> Float32Array:
    """log2 p(level | load's bin) / p(level), by hour, case and level."""
    bins, levels = joint.shape
    share, total = np.zeros(levels), 0.0
    for row in range(bins):
        for level in range(levels):
            share[level] += joint[row, level]
            total += joint[row, level]
    for level in range(levels):
        share[level] = (share[level] + 0.1) / (total + 0.1 * levels)
    table, known = np.empty((bins, levels), np.float32), np.zeros(bins, np.bool_)
    bits = np.empty((load_kw.shape[0], load_kw.shape[1], levels), np.float32)
    for t in range(load_kw.shape[0]):
        for case in range(load_kw.shape[1]):
            row = _bin(load_kw[t, case], top_kw, bins)
            if not known[row]:
                known[row], seen = True, 0.0
                for level in range(levels):
                    seen += joint[row, level]
                for level in range(levels):
                    ratio = (joint[row, level] / share[level] + P[0]) / (seen + P[0])
                    table[row, level] = weight * log2(ratio)
            for level in range(levels):
                bits[t, case, level] = table[row, level]
    return bits


@compiled
def _bin(load_kw: float, top_kw: float, bins: int) -> int:
    return int(min(max(load_kw * bins / top_kw + 1e-6, 0.0), bins - 1.0))


def widened(joint: FloatArray, ratio: float) -> FloatArray:
    """The counts in bins `ratio` times as wide, taking each old bin as evenly filled."""
    edges = np.arange(len(joint) + 1)
    new, old = ratio * edges[:, None], edges[None, :]
    overlap = np.minimum(new[1:], old[:, 1:]) - np.maximum(new[:-1], old[:, :-1])
    return np.einsum("ij,jk->ik", np.maximum(overlap, 0.0), joint)
