"""How far is each window from the nearest frequent pattern?"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple
from typing import Any

import numpy as np
import pandas as pd

from bad._core import checks, events
from bad._core.detector import Detector, Scored
from bad.nearest import alarms, expectation
from bad.nearest.kernels import FEATURES, exact_moving_mean
from bad.nearest.patterns import costs, mine
from bad.nearest.sensor import SEGMENTS, Design, Scale, Signal, Windows

WINDOWS = (4, 16, 64, 256)
REPEATS = 3  # times that a window must fit into the fitted series


class NearestPattern(Detector):
    """Scores a row by the distance from its windows to the nearest frequent pattern, at several lengths.

    Parameters
    ----------
    windows : lengths in rows or as durations such as "6h"; by default 4, 16, 64 and 256 rows. A length that
        does not fit three times into the fitted data is dropped, and `windows_` holds the rest.
    sensitivity : divides the threshold, so higher flags more. It can be changed without fitting again.
    n_jobs : sensors handled at once, as in joblib.
    """

    _design = Design()

    def __init__(
        self,
        windows: Sequence[int | str] | int | str | None = None,
        *,
        sensitivity: float = 1.0,
        n_jobs: int | None = None,
    ) -> None:
        self.windows = windows
        self.sensitivity = sensitivity
        self.n_jobs = n_jobs

    @property
    def patterns_(self) -> pd.DataFrame:
        """A row per pattern, with its SAX word, its support and its segment means in the sensor's units."""
        rows = []
        for s, (name, scale) in enumerate(zip(self.sensors_, self._scales, strict=True)):
            for w, window in enumerate(self.windows_):
                curves = expectation.shapes(self._patterns_of(s, w), self._design)
                curves = curves[:, np.linspace(0, SEGMENTS - 1, min(window, SEGMENTS)).round().astype(int)]
                for curve, word, support in zip(
                    curves, expectation.words(curves), self._support[s, w], strict=False
                ):
                    rows.append((name, window, word, expectation.phrase(curve), support, scale.undo(curve)))
        return pd.DataFrame(rows, columns=["sensor", "window", "word", "shape", "support", "means"])

    @property
    def threshold_(self) -> float:
        return self._threshold / checks.positive("sensitivity", self.sensitivity)

    @property
    def reach_(self) -> int:
        return self.windows_[-1] + int(max(scale.bridge for scale in self._scales))

    def _fit(self, values: np.ndarray, index: pd.Index | None) -> Scored:
        self.windows_ = self._lengths(index, len(values))
        shape = values.shape[1], len(self.windows_), self._design.n_patterns
        self._scales: list[Scale] = []
        self._patterns, self._support = np.zeros((*shape, FEATURES), np.float32), np.zeros(shape)
        self._usual = np.zeros(shape[:2])

        def learned() -> Iterator[list[np.ndarray]]:
            for s, (scale, mined, paid) in enumerate(self._each(self._learn, values)):
                self._scales.append(scale)
                for w, (patterns, support) in enumerate(mined):
                    if len(support):
                        self._patterns[s, w, : len(support)] = patterns
                        self._support[s, w, : len(support)] = support
                        self._usual[s, w] = paid[w].mean(where=~np.isnan(paid[w]), dtype=float)
                yield paid

        distances, parts = self._distances(learned(), values.shape)
        if not self._support.any():
            raise ValueError(
                f"No sensor has enough readings in a row to fill windows of {self.windows_[0]} rows. "
                "Give more data, or resample it to a longer step."
            )
        self._levels = np.array([self._level(w, distance) for w, distance in enumerate(distances)])
        scores, parts = self._rows(distances, parts)
        self._threshold = alarms.threshold(scores[~np.isnan(values).all(axis=1)])
        return scores, parts

    def _lengths(self, index: pd.Index | None, n_rows: int) -> tuple[int, ...]:
        asked: Any = WINDOWS if self.windows is None else self.windows
        asked = asked if isinstance(asked, list | tuple | range | np.ndarray) else [asked]
        lengths = sorted({checks.rows(window, index, "windows") for window in asked})
        if not lengths or lengths[0] < 2:
            raise ValueError(f"windows must hold lengths of at least 2 rows, not {self.windows!r}.")
        if REPEATS * lengths[0] > n_rows:
            raise ValueError(
                f"The series is too short: a window of {lengths[0]:,} needs {REPEATS * lengths[0]:,} rows, "
                f"not {n_rows:,}. Give more rows or shorter windows."
            )
        return tuple(length for length in lengths if REPEATS * length <= n_rows)

    def _learn(self, series: np.ndarray, _: int) -> tuple[Scale, list[Any], list[np.ndarray]]:
        signal = Signal(series, Scale.learn(series, self._design.steps))
        mined, paid = [], []
        for length in self.windows_:
            windows = Windows(signal, length, self._design)
            mined.append(mine(windows))
            paid.append(costs(windows, mined[-1][0]))
        return signal.scale, mined, paid

    def _level(self, w: int, distance: np.ndarray) -> tuple[float, float]:
        """The usual distance at one window length, and the rise above it that counts as 1."""
        distance = distance[~np.isnan(distance)]
        if len(distance) == 0:
            return 0.0, 1.0
        # One wild reading must not set the spread. The shorter the series, the more of its windows hold it.
        middle, upper = np.quantile(distance, [0.5, 0.75])
        limit = np.clip(((len(distance) + self.windows_[w]) / 140) ** 2, 4, 60)
        distance = np.minimum(distance, middle + limit * (upper - middle + 0.01))
        # Patterns lie closer to the data they came from than to new data, the more so the fewer windows
        # each had. Counting that as spread keeps long windows from crying wolf after a short fit.
        weights = self._usual[:, w] / (self._usual[:, w] + self._design.floor) + 1e-12
        n_patterns = np.average((self._support[:, w] > 0).sum(axis=1), weights=weights)
        optimism = distance.mean() * n_patterns * self.windows_[w] / (2 * SEGMENTS * len(distance))
        return distance.mean(), distance.std() + optimism + 0.01

    def _score(self, values: np.ndarray) -> Scored:
        if len(values) < self.windows_[0]:
            raise ValueError(
                f"The series is too short: {len(values)} rows, for a window of {self.windows_[0]:,}. "
                "Score new rows together with those before them."
            )
        return self._rows(*self._distances(self._each(self._costs, values), values.shape))

    def _costs(self, series: np.ndarray, s: int) -> list[np.ndarray]:
        signal = Signal(series, self._scales[s])
        return [
            costs(Windows(signal, length, self._design), self._patterns_of(s, w))
            for w, length in enumerate(self.windows_)
            if length <= len(series)
        ]

    def _distances(self, paid: Iterator[Any], shape: tuple[int, ...]) -> tuple[list[np.ndarray], np.ndarray]:
        """Per window length, the distance of all sensors together; and per sensor, its costs on the rows."""
        counts = [shape[0] - length + 1 for length in self.windows_ if length <= shape[0]]
        totals, judged = [np.zeros(n) for n in counts], [np.zeros(n, bool) for n in counts]
        parts = np.zeros(shape[::-1], np.float32)
        for s, sensor_costs in enumerate(paid):
            for w, cost in enumerate(sensor_costs):
                usual, unknown = float(self._usual[s, w]), np.isnan(cost)
                cost[unknown] = usual
                cost /= usual + self._design.floor
                totals[w] += cost
                judged[w] |= ~unknown
                cost[unknown] = 0
                parts[s] += exact_moving_mean(_padded(cost, self.windows_[w]), self.windows_[w])
        return [np.where(seen, np.sqrt(t), np.nan) for t, seen in zip(totals, judged, strict=True)], parts

    def _rows(self, distances: list[np.ndarray], parts: np.ndarray) -> Scored:
        """The mean over the window lengths of the standardised distances of the windows that hold a row."""
        scores = np.zeros(parts.shape[1])
        for distance, length, (usual, spread) in zip(distances, self.windows_, self._levels, strict=False):
            rise = exact_moving_mean(_padded(np.nan_to_num((distance - usual) / spread), length), length)
            judged = exact_moving_mean(_padded(~np.isnan(distance), length), length)
            scores += rise / np.maximum(judged, 0.5)  # beside a gap or an end, few windows must not decide
        scores /= len(self.windows_)
        parts *= np.maximum(scores, 0) / np.maximum(parts.sum(axis=0), 1e-12)
        return scores, parts.T

    def _events(self, scores: np.ndarray, parts: np.ndarray) -> list[events.Span]:
        return alarms.spans(scores, self._threshold, self.sensitivity, self.windows_[-1])

    def _expected(self, series: np.ndarray, sensor: int, start: int, stop: int) -> tuple[np.ndarray, str]:
        first = max(start - self.reach_, 0)
        signal = Signal(series[first : stop + self.reach_], self._scales[sensor])
        learned = {length: self._patterns_of(sensor, w) for w, length in enumerate(self.windows_)}
        return expectation.expect(signal, slice(start - first, stop - first), learned, self._design)

    def _patterns_of(self, s: int, w: int) -> np.ndarray:
        return self._patterns[s, w, self._support[s, w] > 0]

    def _state(self) -> dict[str, Any]:
        arrays = {name: getattr(self, f"_{name}") for name in ("patterns", "support", "usual", "levels")}
        arrays["scales"] = np.array([astuple(scale) for scale in self._scales])
        return {
            "design": asdict(self._design),
            "windows": self.windows_,
            "threshold": self._threshold,
            **arrays,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._design, self.windows_ = Design(**state["design"]), tuple(state["windows"])
        self._scales = [Scale(*row) for row in state["scales"].tolist()]
        for name in ("patterns", "support", "usual", "levels", "threshold"):
            setattr(self, f"_{name}", state[name])


def _padded(window_values: np.ndarray, length: int) -> np.ndarray:
    """Zeros for the windows beyond both ends, so that a moving mean has one value per row."""
    padded = np.zeros(len(window_values) + 2 * (length - 1), np.float32)
    padded[length - 1 : 1 - length] = window_values
    return padded
