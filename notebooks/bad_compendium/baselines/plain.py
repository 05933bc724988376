"""Two peers of a few lines each, which score rows. All sensors are standardised on the fitted data."""

import numpy as np
import pandas as pd

from bad._core.detector import to_rows

RIDGE = 0.001  # added to the diagonal, so that sensors that copy each other can be inverted
SMOOTHING = 16  # rows
LENGTHS = (16, 64, 256)
MIN_SPREAD = 1e-6  # below this, the spread of a standardised statistic is rounding error


def without_on_off(fitted: np.ndarray, scored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Leave out the columns with exactly two values over both arrays, unless no other column varies."""
    both = np.vstack([fitted, scored])
    low, high = both.min(axis=0), both.max(axis=0)
    varies = low < high
    on_off = varies & ((both == low) | (both == high)).all(axis=0)
    if not on_off.any() or not (varies & ~on_off).any():
        return fitted, scored
    kept = fitted[:, ~on_off]
    return kept, kept if scored is fitted else scored[:, ~on_off]


def hotelling(fitted: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """Hotelling's T²: each row's squared Mahalanobis distance, averaged over 16 rows."""
    known, new = _standardised(fitted, scored)
    covariance = known.T @ known / len(known) + RIDGE * np.eye(known.shape[1])
    squared = (np.linalg.solve(covariance, new.T).T * new).sum(axis=1)
    return pd.Series(squared).rolling(SMOOTHING, min_periods=1, center=True).mean().to_numpy()


def window_statistics(fitted: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """The distance of a window's statistics from their fitted medians, in standard deviations.

    For each length it is averaged over the windows that hold a row, and standardised. The largest counts.
    """
    known, new = _standardised(fitted, scored)
    scores = []
    for length in (n for n in LENGTHS if n <= min(len(known), len(new))):
        usual, seen = np.zeros(len(known) - length + 1), np.zeros(len(new) - length + 1)
        for before, after in zip(known.T, new.T, strict=True):
            learned = statistics(before, length)
            described = learned if scored is fitted else statistics(after, length)
            median, spread = np.median(learned, axis=0), _spread(learned)
            usual += np.square((learned - median) / spread).sum(axis=1)
            seen += np.square((described - median) / spread).sum(axis=1)
        usual, seen = (to_rows(np.sqrt(d), length, 1, len(d) + length - 1) for d in (usual, seen))
        scores.append((seen - usual.mean()) / _spread(usual))
    return np.max(scores, axis=0)


def statistics(series: np.ndarray, length: int) -> np.ndarray:
    """Per window: mean, deviation, maximum, minimum, second half less first, mean and largest step."""
    values, half = pd.Series(series), length // 2
    window, steps = values.rolling(length), values.diff().abs().rolling(length - 1)
    halves = values.rolling(half).mean()
    columns = [window.mean(), window.std(ddof=0), window.max(), window.min(), halves.diff(length - half)]
    return np.column_stack([*columns, steps.mean(), steps.max()])[length - 1 :]


def _spread(values: np.ndarray) -> np.ndarray:
    spread = values.std(axis=0)
    return np.where(spread > MIN_SPREAD, spread, 1)


def _standardised(fitted: np.ndarray, scored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A sensor that is flat in the fitted data keeps its units."""
    mean, spread = fitted.mean(axis=0), np.where(np.ptp(fitted, axis=0) > 0, fitted.std(axis=0), 1)
    return (fitted - mean) / spread, (scored - mean) / spread
