"""What every detector shares: checking the data, matching sensors, pandas in and out, events, saving."""

from collections.abc import Callable, Hashable, Iterator
from datetime import timedelta
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bad._core import checks, events, parallel, storage
from bad._core.rolling import moving_mean

BATCH = 16  # sensors whose results are held at once
Scored = tuple[np.ndarray, np.ndarray]  # a score per row, and each sensor's part in it


class Detector(BaseEstimator):
    """A scikit-learn estimator for data of shape (time,) or (time, sensors), NaN marking missing readings."""

    sensitivity: float
    n_jobs: int | None
    sensors_: list[Hashable]

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn what is usual in `X`. Labels are never used."""
        self._fit_scored(X)
        return self

    def decision_function(self, X: Any) -> Any:
        """One score per row; higher is more anomalous."""
        return _like(X, self._score(self._values(X))[0], "score")

    def sensor_scores(self, X: Any) -> Any:
        """Each sensor's part in each row's score, of shape (time, sensors), in the order of `sensors_`."""
        parts = self._score(self._values(X))[1]
        return pd.DataFrame(parts, X.index, pd.Index(self.sensors_)) if _is_pandas(X) else parts

    def predict(self, X: Any) -> Any:
        """1 for the rows of an anomaly, otherwise 0."""
        values = self._values(X)
        flags = np.zeros(len(values), int)
        for start, stop in self._spans(values, *self._score(values)):
            flags[start:stop] = 1
        return _like(X, flags, "anomaly")

    def explain(self, X: Any) -> events.Events:
        """The anomalies and gaps in `X`, most severe first, each with its sensors and what was expected."""
        values = self._values(X)
        return self._explain(
            values, X.index if _is_pandas(X) else pd.RangeIndex(len(values)), self._score(values)
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted detector to a file that `bad.load` opens."""
        storage.write(path, type(self).__name__, self._saved())

    # What a detector provides.

    @property
    def threshold_(self) -> float:
        """The score above which a row is an anomaly, at the present `sensitivity`."""
        raise NotImplementedError

    @property
    def reach_(self) -> int:
        """The rows on either side on which a row's score can depend."""
        raise NotImplementedError

    def _fit(self, values: np.ndarray, index: pd.Index | None) -> Scored | None:
        """Learn. A detector that scores the data on the way returns that, to spare a second pass."""
        raise NotImplementedError

    def _score(self, values: np.ndarray) -> Scored:
        raise NotImplementedError

    def _expected(self, series: np.ndarray, sensor: int, start: int, stop: int) -> tuple[np.ndarray, str]:
        """What rows `start:stop` of a sensor should have looked like, and a few words on the pattern."""
        raise NotImplementedError

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def _severity(self, scores: np.ndarray) -> np.ndarray:
        """Scores on a scale where 0 is usual and 1 is the threshold."""
        return scores / self.threshold_

    def _events(self, scores: np.ndarray, parts: np.ndarray) -> list[events.Span]:
        return events.runs(scores > self.threshold_, bridge=self.reach_ // 4)

    # The shared steps.

    def _each(self, function: Callable[[np.ndarray, int], Any], values: np.ndarray) -> Iterator[Any]:
        """`function(series, number)` for each sensor in turn."""
        for first in range(0, values.shape[1], BATCH):
            batch = list(enumerate(np.ascontiguousarray(values[:, first : first + BATCH].T), first))
            yield from parallel.run(
                lambda item: function(item[1], item[0]), batch, n_jobs=self.n_jobs, prefer="threads"
            )

    def _fit_scored(self, X: Any) -> Scored | None:
        checks.positive("sensitivity", self.sensitivity)
        values = checks.table(X)
        if np.isnan(values).all():
            raise ValueError("Every value is missing (NaN), so there is nothing to learn from.")
        index = X.index if _is_pandas(X) else None
        before = dict(vars(self))
        try:
            self.sensors_ = _names(X, values.shape[1])
            self._named, self._step = isinstance(X, pd.DataFrame), checks.step_seconds(index)
            return self._fit(values, index)
        except BaseException:  # a refused fit must not leave half of a new model on top of the old one
            self.__dict__ = before
            raise

    def _values(self, X: Any) -> np.ndarray:
        """The readings in the fitted order of sensors."""
        check_is_fitted(self, "sensors_")
        values = checks.table(X)
        step = checks.step_seconds(X.index) if _is_pandas(X) else None
        if not checks.same_step(step, self._step):
            raise ValueError(
                f"The rows are {step:g} s apart, but were {self._step:g} s apart in fit. "
                "Resample the data to that step, or fit again."
            )
        if self._named and isinstance(X, pd.DataFrame):
            column = {name: i for i, name in enumerate(_names(X, values.shape[1]))}
            if list(column) == self.sensors_:
                return values
            fitted = set(self.sensors_)
            changes = {
                "missing": [s for s in self.sensors_ if s not in column],
                "new": [s for s in column if s not in fitted],
            }
            if said := [f"{word}: {checks.listing(names)}" for word, names in changes.items() if names]:
                raise ValueError(
                    f"The sensors differ from those in fit ({'; '.join(said)}). "
                    "Give the same sensors, or fit again."
                )
            return values[:, [column[name] for name in self.sensors_]]
        if values.shape[1] != len(self.sensors_):
            raise ValueError(
                f"The data has {values.shape[1]} sensors, but had {len(self.sensors_)} in fit. "
                "Give the same sensors, or fit again."
            )
        return values

    def _spans(self, values: np.ndarray, scores: np.ndarray, parts: np.ndarray) -> list[events.Span]:
        """The anomalies, cut so that none reaches into an outage."""
        checks.positive("sensitivity", self.sensitivity)
        missing = np.isnan(values).all(axis=1)
        live = np.ones(len(values), bool)
        for start, stop in events.outages(missing):
            live[start:stop] = False
        pieces = [
            (at + a, at + b) for at, end in self._events(scores, parts) for a, b in events.runs(live[at:end])
        ]
        return [(a, b) for a, b in pieces if not missing[a:b].all()]

    def _explain(self, values: np.ndarray, index: pd.Index, scored: Scored) -> events.Events:
        def expectation(sensor: int, start: int, stop: int) -> tuple[np.ndarray, str]:
            return self._expected(values[:, sensor], sensor, start, stop)

        severity, parts = self._severity(scored[0]), scored[1]
        found = [
            events.anomaly(span, values, index, self.sensors_, severity, parts, expectation)
            for span in self._spans(values, *scored)
        ]
        return events.table(found + events.gaps(values, index, self.sensors_))

    def _saved_params(self) -> dict[str, Any]:
        return {name: _plain(value) for name, value in self.get_params().items()}

    def _saved(self) -> dict[str, Any]:
        check_is_fitted(self, "sensors_")
        shared = {"sensors": self.sensors_, "named": self._named, "step": self._step}
        return {"params": self._saved_params(), **shared, "model": self._state()}

    @classmethod
    def _from_saved(cls, saved: dict[str, Any]) -> Self:
        detector = cls(**saved["params"])
        detector.sensors_, detector._named, detector._step = saved["sensors"], saved["named"], saved["step"]
        detector._restore(saved["model"])
        return detector


def to_rows(window_scores: np.ndarray, window: int, stride: int, n_rows: int) -> np.ndarray:
    """Give each row the mean score of the windows that hold it, skipping NaN.

    Rows that a stride steps over take the score of the row before them.
    """
    spread = np.full((len(window_scores) - 1) * stride + 2 * window - 1, np.nan)
    spread[window - 1 : len(spread) - window + 1 : stride] = window_scores
    means = moving_mean(spread, window)
    rows = np.arange(n_rows)
    begun = np.minimum(rows // stride, len(window_scores) - 1) * stride
    return means[np.minimum(rows, begun + window - 1)].round(12)  # equal windows must give equal rows


def _is_pandas(X: Any) -> bool:
    return isinstance(X, pd.Series | pd.DataFrame)


def _like(X: Any, values: np.ndarray, name: str) -> Any:
    return pd.Series(values, X.index, name=name) if _is_pandas(X) else values


def _names(X: Any, n_sensors: int) -> list[Hashable]:
    if isinstance(X, pd.Series):
        return ["value" if X.name is None else X.name]
    if not isinstance(X, pd.DataFrame):
        return list(range(n_sensors))
    if X.columns.has_duplicates:
        twice = checks.listing(X.columns[X.columns.duplicated()].unique())
        raise ValueError(f"Sensors are matched by name, but several are called {twice}. Rename them.")
    return X.columns.tolist()


def _plain(value: Any) -> Any:
    """A parameter in a form that can be saved."""
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, np.random.RandomState):
        return None  # its draws are already in the fitted state
    return str(pd.Timedelta(value)) if isinstance(value, timedelta | np.timedelta64) else value
