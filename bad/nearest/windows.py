"""Two ways to describe every window of a series, and the length of the series' cycle."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from bad._core.rolling import sliding

STATISTICS = ("spread", "above", "below", "slope", "bend", "roughness", "largest step", "curvature")
SEGMENTS = 16
FLAT = 0.7  # units, added to the spread that a shape is divided by: a cycle that shrinks has changed too
MIN_CYCLES = 5  # that the fitted data must hold
MAX_CYCLE = 4096  # rows
CHANCE = 4  # standard errors that the autocorrelation of noise does not reach
NEAR_BEST = 0.8
MIN_PROMINENCE = 0.3  # of a peak of the autocorrelation, above the lowest point before it


def statistics(series: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Each window's level, and a column of STATISTICS, none of which depends on the level."""
    precise, steps, half = series.astype(float), np.diff(series), length // 2
    mean = sliding(np.add, precise, length) * (1 / length)
    variance = sliding(np.add, precise * precise, length) * (1 / length) - mean * mean
    level, count = mean.astype(np.float32), len(mean)
    halves, sizes = sliding(np.add, series, half) / half, np.abs(steps)
    features = np.empty((len(STATISTICS), count), np.float32)
    np.sqrt(np.abs(variance.astype(np.float32)), out=features[0])
    np.subtract(sliding(np.maximum, series, length), level, out=features[1])
    np.subtract(level, sliding(np.minimum, series, length), out=features[2])
    np.subtract(halves[length - half :], halves[:count], out=features[3])  # the second half less the first
    np.subtract(halves[length // 4 :][:count], level, out=features[4])  # the middle half less the whole
    np.divide(sliding(np.add, sizes, length - 1), length - 1, out=features[5])
    features[6] = sliding(np.maximum, sizes, length - 1)
    features[7] = sliding(np.add, np.abs(np.diff(steps)), length - 2) / (length - 2) if length > 2 else 0
    return level, features


def shapes(series: np.ndarray, length: int) -> np.ndarray:
    """A column per window: the means of its segments, z-normalised as for SAX."""
    size, count = -(-length // SEGMENTS), len(series) - length + 1  # segments overlap if need be
    means = sliding(np.add, series, size) / size
    features = np.array([means[offset:][:count] for offset in segment_starts(length, SEGMENTS)])
    features -= sum(features) / SEGMENTS
    features /= np.sqrt(sum(features * features) / SEGMENTS + FLAT**2)
    return features


def segment_starts(length: int, count: int) -> np.ndarray:
    return np.linspace(0, length + length // -count, count).round().astype(int)


def cycle(series: np.ndarray) -> int:
    """The rows after which the series repeats, or 0: the first peak of the autocorrelation that is near the best."""
    series = series[: 8 * MAX_CYCLE]
    longest = min(len(series) // MIN_CYCLES, MAX_CYCLE)
    size = next_fast_len(len(series) + longest + 2, real=True)
    spectrum = rfft(series - series.mean(), size)
    covariance = irfft(spectrum.real**2 + spectrum.imag**2, size)[: longest + 2]
    if not covariance[0] > 0:
        return 0
    correlation = covariance / covariance[0]
    lags = np.flatnonzero((correlation[1:-1] > correlation[:-2]) & (correlation[1:-1] >= correlation[2:])) + 1
    lags = lags[(correlation - np.minimum.accumulate(correlation))[lags] >= MIN_PROMINENCE]
    lags = lags[correlation[lags] > max(MIN_PROMINENCE / 2, CHANCE / len(series) ** 0.5)]
    if len(lags) == 0:
        return 0
    first = lags[np.argmax(correlation[lags] >= NEAR_BEST * correlation[lags].max())]
    lags = lags[(lags >= first) & (lags < 1.5 * first)]  # noise puts small peaks on the side of the true one
    return int(lags[(correlation[lags] / (len(series) - lags)).argmax()])
