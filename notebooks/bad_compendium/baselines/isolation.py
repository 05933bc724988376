"""An isolation forest on raw sliding windows (Liu et al. 2008), the paper's IsoForest.

It is the model of scikit-learn's `IsolationForest`, and a test holds the two together. It is written out
because the grid of Table 4 needs thousands of forests, and on data of an SMD machine's size this one
takes 0.2 s against scikit-learn's 3 to 4 s.
"""

import numpy as np

from bad._core.jit import kernel

SAMPLE = 256


def isolation_forest(
    fitted: np.ndarray, scored: np.ndarray, window: int, stride: int = 1, *, seed: int = 0, n_trees: int = 500
) -> np.ndarray:
    """A score between 0 and 1 for each window of `scored`. A feature is one sensor at one place in it."""
    if not 1 <= window <= min(len(fitted) - stride, len(scored)) or fitted.shape[1] != scored.shape[1]:
        raise ValueError(f"The forest needs two windows of {window} rows to fit on, and the same sensors.")
    fitted, scored = (np.ascontiguousarray(values.T, dtype=np.float32) for values in (fitted, scored))
    n_fitted, n_scored = ((values.shape[1] - window) // stride + 1 for values in (fitted, scored))
    rng, size = np.random.default_rng(seed), min(SAMPLE, n_fitted)
    samples = np.array([rng.choice(n_fitted, size, replace=False) for _ in range(n_trees)]) * stride
    sizes = np.arange(size + 1.0).clip(1)
    # The mean depth that an unfinished subtree of each size would add.
    rest = np.where(sizes > 2, 2 * (np.log((sizes - 1).clip(1)) + np.euler_gamma - 1 + 1 / sizes), sizes - 1)
    height = int(np.ceil(np.log2(size)))
    features, cuts, depths = _grow(fitted, window, samples, height, rest, rng.integers(2**31))
    places = (features // window * scored.shape[1] + features % window).astype(np.uint64)
    starts = np.arange(n_scored, dtype=np.uint64) * np.uint64(stride)
    return 2 ** -(_total_depth(scored.ravel(), starts, places, cuts, depths, height) / n_trees / rest[size])


@kernel
def _grow(
    values: np.ndarray, window: int, samples: np.ndarray, height: int, rest: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Complete binary trees, with the children of node i at 2i and 2i + 1. Below a leaf all go left."""
    np.random.seed(seed)
    leaves = 1 << height
    features = np.zeros((len(samples), leaves), np.int64)
    cuts = np.full((len(samples), leaves), np.inf, np.float32)
    depths = np.zeros((len(samples), leaves))
    order = np.arange(len(values) * window)
    for tree in range(len(samples)):
        rows = samples[tree]
        stack = [(1, 0, 0, len(rows), 0)]
        while stack:
            node, depth, start, stop, flat = stack.pop()  # order[:flat] is known to be constant here
            low = high = 0.0
            while depth < height and stop - start > 1 and flat < len(order) and low == high:
                pick = np.random.randint(flat, len(order))
                feature = order[pick]
                column = values[feature // window, feature % window :]
                low = high = column[rows[start]]
                for i in range(start + 1, stop):
                    low, high = min(low, column[rows[i]]), max(high, column[rows[i]])
                if low == high:
                    order[pick], order[flat] = order[flat], feature
                    flat += 1
            if low == high:
                depths[tree, (node << (height - depth)) - leaves] = depth + rest[stop - start]
                continue
            cut = np.float32(low + np.random.random() * (high - low))
            features[tree, node], cuts[tree, node] = feature, cut if cut < high else low
            middle = start
            for i in range(start, stop):
                if column[rows[i]] <= cuts[tree, node]:
                    rows[i], rows[middle] = rows[middle], rows[i]
                    middle += 1
            stack.append((2 * node, depth + 1, start, middle, flat))
            stack.append((2 * node + 1, depth + 1, middle, stop, flat))
    return features, cuts, depths


@kernel
def _total_depth(
    values: np.ndarray,
    starts: np.ndarray,
    places: np.ndarray,
    cuts: np.ndarray,
    depths: np.ndarray,
    height: int,
) -> np.ndarray:
    """A block of windows goes down a tree level by level, without a branch to mispredict."""
    total = np.zeros(len(starts))
    nodes = np.empty(512, np.uint64)
    for first in range(0, len(starts), len(nodes)):
        block = starts[first : first + len(nodes)]
        for tree in range(len(cuts)):
            place, cut = places[tree], cuts[tree]
            nodes[:] = 1
            for _ in range(height):
                for i in range(len(block)):
                    node = nodes[i]
                    nodes[i] = node + node + np.uint64(values[block[i] + place[node]] > cut[node])
            for i in range(len(block)):
                total[first + i] += depths[tree, np.int64(nodes[i]) - (1 << height)]
    return total
