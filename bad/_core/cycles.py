"""The length of a series' cycle, from its autocorrelation."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

MIN_CYCLES = 5  # that the fitted data must hold
MAX_CYCLE = 4096  # rows
CHANCE = 4  # standard errors that the autocorrelation of noise does not reach
NEAR_BEST = 0.8  # of the highest peak; multiples of the cycle have about the same height
MIN_PROMINENCE = 0.3  # of a peak of the autocorrelation, above the lowest point before it


def cycle(series: np.ndarray) -> int:
    """The rows after which the series repeats, or 0: the first autocorrelation peak near the highest."""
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
