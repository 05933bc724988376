"""An isolation forest on the embedding's bits (section 3.4.1 of the paper).

Each feature is a pattern's support or zero, so any split on it asks whether the pattern occurs. A forest on
the bits is therefore the same model as scikit-learn's on the values, without the dense matrix. It is
kept beside `forest="sklearn"` because it is over 20 times as fast on an SMD machine (notebook 08).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from bad._core import checks
from bad._core.jit import kernel
from bad.embedding import Embedding

ENGINES = ("packed", "sklearn")
SAMPLE = 256  # windows per tree, as in Liu et al. and scikit-learn
MAX_DEPTH = 8  # log2(SAMPLE)
BLIND_DRAWS = 24  # of a pattern to split on; they cost less than looking at every pattern once
ONE, NONE, LOW = np.uint64(1), np.uint64(0), np.uint64(2**32 - 1)


@dataclass(frozen=True, eq=False)
class Forest:
    """All trees as flat arrays over their nodes. A leaf is its own child."""

    roots: np.ndarray
    column: np.ndarray  # the pattern that a node asks for, counted through all sensors
    children: np.ndarray  # (nodes, 2): where to go without the pattern, and with it
    path: np.ndarray  # a leaf's depth plus the depth expected below it, over that of a whole tree

    @classmethod
    def grow(
        cls, embeddings: Sequence[Embedding], n_trees: int = 500, seed: Any = 0, engine: str = "packed"
    ) -> "Forest":
        """Grow trees on the sensors' embeddings side by side, here or by scikit-learn."""
        checks.whole("n_trees", n_trees, 1, 100_000)
        n_sample = min(SAMPLE, len(embeddings[0]))
        columns = _bit_positions(embeddings)
        if checks.choice("forest", engine, ENGINES) == "sklearn" and len(columns):
            roots, column, children, depth, size = _grow_sklearn(embeddings, n_trees, seed)
        else:
            rng = np.random.default_rng(check_random_state(seed).randint(2**31))
            samples = np.array(
                [rng.choice(len(embeddings[0]), n_sample, replace=False) for _ in range(n_trees)]
            )
            limit = int(np.ceil(np.log2(max(n_sample, 2))))
            state = rng.integers(1, 2**63, 1, np.uint64)
            roots, nodes = _grow(*_side_by_side(embeddings), samples, limit, state)
            column, children = np.searchsorted(columns, nodes[:, 0]), nodes[:, 1:3]
            depth, size = nodes[:, 3], nodes[:, 5] - nodes[:, 4]
        path = (depth + _expected_depth(size)) / _expected_depth(np.array(max(n_sample, 2)))
        return cls(roots.astype(np.uint32), column.astype(np.uint32), children.astype(np.uint32), path)

    def score(self, embeddings: Sequence[Embedding]) -> np.ndarray:
        """Each window's score between 0 and 1: near 1 if few questions isolate it."""
        columns = _bit_positions(embeddings)
        if not len(columns):
            return np.full(len(embeddings[0]), 0.5)
        # One number per node, its bit above its own number, spares the walk a look-up at every step.
        tags = (columns[self.column] << 32 | np.arange(len(self.column))).astype(np.uint64)
        return 2 ** -_mean_path(
            *_side_by_side(embeddings), tags[self.roots], tags[self.children.ravel()], self.path
        )


def _expected_depth(n: np.ndarray) -> np.ndarray:
    """The mean depth that a tree needs to isolate one of `n` windows."""
    return np.where(n > 2, 2 * (np.log(np.maximum(n - 1, 1)) + np.euler_gamma - 1 + 1 / n), n - 1)


def _side_by_side(embeddings: Sequence[Embedding]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All bits in one array, where each window's bits are per sensor, and where sensors start in a row."""
    offsets = np.cumsum([0] + [e._bits.size for e in embeddings])
    at = np.empty((len(embeddings[0]), len(embeddings)), np.int32)
    for sensor, e in enumerate(embeddings):
        at[:, sensor] = offsets[sensor] + e._word * e._bits.shape[1]
    return np.concatenate([e._bits.ravel() for e in embeddings]), at, _starts(embeddings)


def _starts(embeddings: Sequence[Embedding]) -> np.ndarray:
    return np.cumsum([0] + [e._bits.shape[1] for e in embeddings])


def _bit_positions(embeddings: Sequence[Embedding]) -> np.ndarray:
    """Where each pattern stands in a row in which every sensor is padded to a multiple of 64 bits."""
    starts = _starts(embeddings)
    return np.concatenate(
        [64 * starts[sensor] + np.arange(e.shape[1]) for sensor, e in enumerate(embeddings)]
    )


def _grow_sklearn(embeddings: Sequence[Embedding], n_trees: int, seed: Any) -> tuple[np.ndarray, ...]:
    """scikit-learn's trees, copied into plain arrays that can be saved without pickle."""
    from scipy import sparse
    from sklearn.ensemble import IsolationForest

    matrix = sparse.hstack([e.tocsr().astype(np.float32).tocsc() for e in embeddings], format="csc")
    trees = [
        e.tree_ for e in IsolationForest(n_estimators=n_trees, random_state=seed).fit(matrix).estimators_
    ]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    parts = []
    for root, tree in zip(roots, trees, strict=True):
        children = np.stack([tree.children_left, tree.children_right], axis=1)
        children = root + np.where(children < 0, np.arange(tree.node_count)[:, None], children)
        parts.append(
            (np.maximum(tree.feature, 0), children, tree.compute_node_depths() - 1, tree.n_node_samples)
        )
    return roots, *map(np.concatenate, zip(*parts, strict=True))


@kernel
def _draw(state: np.ndarray, n: int) -> int:
    """A number below `n` by xorshift, which no NumPy or numba release can change."""
    state[0] ^= state[0] << np.uint64(13)
    state[0] ^= state[0] >> np.uint64(7)
    state[0] ^= state[0] << np.uint64(17)
    return int(np.int64((state[0] >> ONE) % np.uint64(n)))


@kernel
def _split(bits: np.ndarray, at: np.ndarray, starts: np.ndarray, rows: np.ndarray, bit: int) -> int:
    """Move the rows without the pattern to the front, and count them."""
    sensor = 0
    while starts[sensor + 1] <= bit >> 6:
        sensor += 1
    offset, without = (bit >> 6) - starts[sensor], 0
    for i in range(len(rows)):
        if not bits[at[rows[i], sensor] + offset] >> np.uint64(bit & 63) & ONE:
            rows[without], rows[i] = rows[i], rows[without]
            without += 1
    return without


@kernel
def _any_differing(
    bits: np.ndarray, at: np.ndarray, starts: np.ndarray, rows: np.ndarray, state: np.ndarray
) -> int:
    """A random one of all patterns on which the rows differ, or -1."""
    differing = np.zeros(starts[-1], np.uint64)
    for row in rows[1:]:
        for sensor in range(len(starts) - 1):
            if at[row, sensor] != at[rows[0], sensor]:
                ours, theirs = bits[at[row, sensor] :], bits[at[rows[0], sensor] :]
                part = differing[starts[sensor] : starts[sensor + 1]]
                for i in range(len(part)):
                    part[i] |= ours[i] ^ theirs[i]
    blocks, n = np.empty(len(differing), np.int64), 0
    for i in range(len(differing)):  # keep the numbers of the blocks that differ at the front
        blocks[n] = i
        n += differing[i] != NONE
    while n:
        block, bit = blocks[_draw(state, n)], _draw(state, 64)
        if differing[block] >> np.uint64(bit) & ONE:
            return 64 * block + bit
    return -1


@kernel
def _grow(
    bits: np.ndarray, at: np.ndarray, starts: np.ndarray, samples: np.ndarray, limit: int, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Gives the roots, and per node: bit, two children, depth, and its first and last row in the sample."""
    n_trees, n_sample = samples.shape
    roots, nodes = np.empty(n_trees, np.int64), np.zeros((2 * samples.size, 6), np.int64)
    node = n_nodes = 0
    for tree in range(n_trees):
        roots[tree], nodes[node, 5] = node, n_sample
        n_nodes += 1
        while node < n_nodes:
            depth, first, last = nodes[node, 3], nodes[node, 4], nodes[node, 5]
            nodes[node, 1] = nodes[node, 2] = node
            rows, without = samples[tree, first:last], 0
            # Blind draws soon split a large node. Only if they fail is every pattern looked at.
            for attempt in range(BLIND_DRAWS + 1 if depth < limit and len(rows) > 1 and starts[-1] else 0):
                bit = (
                    _draw(state, 64 * starts[-1])
                    if attempt < BLIND_DRAWS
                    else _any_differing(bits, at, starts, rows, state)
                )
                without = _split(bits, at, starts, rows, bit) % len(rows) if bit >= 0 else 0
                if without:
                    nodes[node, 0], nodes[node, 1], nodes[node, 2] = bit, n_nodes, n_nodes + 1
                    nodes[n_nodes, 3] = nodes[n_nodes + 1, 3] = depth + 1
                    nodes[n_nodes, 4], nodes[n_nodes, 5] = first, first + without
                    nodes[n_nodes + 1, 4], nodes[n_nodes + 1, 5] = first + without, last
                    n_nodes += 2
                    break
            node += 1
    return roots, nodes[:n_nodes]


@kernel
def _mean_path(
    bits: np.ndarray,
    at: np.ndarray,
    starts: np.ndarray,
    roots: np.ndarray,
    children: np.ndarray,
    path: np.ndarray,
) -> np.ndarray:
    means, row, nodes = np.empty(len(at)), np.empty(starts[-1], np.uint64), roots.copy()
    for window in range(len(at)):
        changed = False
        for sensor in range(len(starts) - 1):
            if window == 0 or at[window, sensor] != at[window - 1, sensor]:
                part, source = row[starts[sensor] : starts[sensor + 1]], bits[at[window, sensor] :]
                for i in range(len(part)):
                    part[i] = source[i]
                changed = True
        if not changed:
            means[window] = means[window - 1]
            continue
        for tree in range(len(roots)):
            nodes[tree] = roots[tree]
        for _ in range(MAX_DEPTH):  # all trees step together, so that no step waits for the last
            for tree in range(len(roots)):
                bit, node = nodes[tree] >> np.uint64(32), nodes[tree] & LOW
                nodes[tree] = children[
                    node + node + (row[bit >> np.uint64(6)] >> (bit & np.uint64(63)) & ONE)
                ]
        total = 0.0
        for node in nodes:
            total += path[node & LOW]
        means[window] = total / len(roots)
    return means
