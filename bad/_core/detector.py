"""What every detector shares: checking the data, matching sensors, pandas in and out, events, saving."""

from collections.abc import Callable, Collection, Hashable, Iterator
from datetime import timedelta
from functools import cache, partial
from os import PathLike
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from bad._core import checks, events, gaps, parallel, storage, unusual
from bad._core.rolling import moving_mean
from bad._core.severity import Spread
from bad._core.time_index import on_clock

TAIL = 0.02  # of the readings at either end, which do not widen a spread
BATCH = 16  # sensors whose results are held at once


class Scored(NamedTuple):
    scores: np.ndarray  # one per row
    parts: np.ndarray  # (rows, sensors): each sensor's part in it
    details: Any = None  # what else a detector needs for its events


class Rows(NamedTuple):
    """Data on a regular clock, in the fitted order of sensors."""

    values: np.ndarray
    labels: pd.Index | None  # None for an array
    positions: np.ndarray | None  # of the given rows, if they were not on such a clock

    @property
    def index_or_numbers(self) -> pd.Index:
        return pd.RangeIndex(len(self.values)) if self.labels is None else self.labels

    def as_given(self, results: np.ndarray) -> np.ndarray:
        return results if self.positions is None else results[self.positions]


class Detector(BaseEstimator):
    """A scikit-learn estimator for data of shape (time,) or (time, sensors), NaN marking missing readings.

    Rows with a time index are first put on a regular clock, as `bad.read` does with a file.
    """

    sensitivity: float
    n_jobs: int | None
    sensors_: list[Hashable]

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn what is usual in `X`. Labels are never used."""
        self._fit_scored(X)
        return self

    def fit_predict(self, X: Any, y: None = None) -> Any:
        """`fit(X).predict(X)`, in one pass over the data."""
        return self._flags(X, *self._fit_scored(X))

    def decision_function(self, X: Any) -> Any:
        """One score per row; higher is more anomalous."""
        rows, scored = self._scored(X)
        return _like(X, rows.as_given(scored.scores), "score")

    def sensor_scores(self, X: Any) -> Any:
        """Each sensor's part in each row's score, of shape (time, sensors), in the order of `sensors_`."""
        rows, scored = self._scored(X)
        parts = rows.as_given(scored.parts)
        return pd.DataFrame(parts, X.index, pd.Index(self.sensors_)) if _is_pandas(X) else parts

    def predict(self, X: Any) -> Any:
        """1 for the rows of an anomaly, otherwise 0."""
        return self._flags(X, *self._scored(X))

    def explain(self, X: Any) -> events.Events:
        """The anomalies and gaps in `X`, most severe first, each with its sensors and what was expected.

        Its `attrs["notes"]` says if the data has drifted so far that the detector should be fitted again.
        """
        rows, scored = self._scored(X)
        found = self._explain(rows, scored)
        found.attrs["notes"] = self._remarks(scored)
        return found

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted detector to a file that `bad.load` opens."""
        storage.write(path, type(self).__name__, self._saved())

    @property
    def n_features_in_(self) -> int:
        check_is_fitted(self)
        return len(self.sensors_)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """As in scikit-learn, only after a fit on a table whose columns are all named by text."""
        check_is_fitted(self)
        if not (self._named and all(isinstance(name, str) for name in self.sensors_)):
            raise AttributeError("The fitted data had no column names that are all text. See sensors_.")
        return np.array(self.sensors_, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True  # 1-D data is taken too, but that tag would mean nothing else is
        return tags

    # What a detector provides.

    @property
    def threshold_(self) -> float:
        """The score above which a row is an anomaly, at the present `sensitivity`."""
        raise NotImplementedError

    @property
    def reach_(self) -> int:
        """The rows on either side on which a row's score can depend."""
        raise NotImplementedError

    @property
    def notes_(self) -> list[str]:
        """Sentences on how the fitted data was understood."""
        return []

    def _fit(self, values: np.ndarray, index: pd.Index | None) -> Scored:
        """Learn, and give the scores of the fitted data, which spares a second pass."""
        raise NotImplementedError

    def _score(self, values: np.ndarray, index: pd.Index | None) -> Scored:
        raise NotImplementedError

    def _expected(self, series: np.ndarray, sensor: int, start: int, stop: int) -> tuple[np.ndarray, str]:
        """What rows `start:stop` of a sensor should have looked like, and a few words on the pattern."""
        raise NotImplementedError

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    def _restore(self, state: dict[str, Any]) -> None:
        raise NotImplementedError

    def _remarks(self, scored: Scored) -> list[str]:
        """Sentences on data that was scored after the fit."""
        return []

    def _severity(self, scores: np.ndarray) -> np.ndarray:
        """Scores on a scale where 0 is usual and 1 is the threshold."""
        return scores / self.threshold_

    def _events(self, values: np.ndarray, scored: Scored) -> list[events.Span]:
        return events.runs(scored.scores > self.threshold_, bridge=self.reach_ // 4)

    def _spread(self, values: np.ndarray, sensor: int) -> Spread:
        """How the sensor varied in the fit. Where that was not kept, the scored rows stand in."""
        series = values[:, sensor]
        return Spread(float(np.nanstd(series.clip(*np.nanquantile(series, [TAIL, 1 - TAIL])))))

    def _expectation(self, values: np.ndarray, index: pd.Index, scored: Scored) -> events.Expectation:
        def expectation(sensor: int, first: int, last: int, span: events.Span) -> tuple[np.ndarray, str]:
            usual, remark = self._expected(values[:, sensor], sensor, first, last)
            seen, expected = values[slice(*span), sensor], usual[span[0] - first : span[1] - first]
            return usual, events.reason(self.sensors_[sensor], seen, expected, remark)

        return expectation

    # The shared steps.

    def _each(self, function: Callable[[np.ndarray, int], Any], values: np.ndarray) -> Iterator[Any]:
        """`function(series, number)` for each sensor in turn."""
        for first in range(0, values.shape[1], BATCH):
            batch = list(enumerate(np.ascontiguousarray(values[:, first : first + BATCH].T), first))
            if self.n_jobs in (None, 1):  # one result at a time stays in the processor's cache
                yield from (function(series, number) for number, series in batch)
                continue
            yield from parallel.run(
                lambda item: function(item[1], item[0]), batch, n_jobs=self.n_jobs, prefer="threads"
            )

    def _fit_scored(self, X: Any) -> tuple[Rows, Scored]:
        checks.positive("sensitivity", self.sensitivity)
        X, positions = on_clock(X, any_index=True)
        rows = Rows(checks.table(X), X.index if _is_pandas(X) else None, positions)
        if (unread := np.isnan(rows.values).all(axis=0)).all():
            raise ValueError("Every value is missing (NaN), so there is nothing to learn from.")
        before = dict(vars(self))
        try:
            self.sensors_, self._unread = _names(X, len(unread)), np.flatnonzero(unread).tolist()
            self._named, self._step = isinstance(X, pd.DataFrame), checks.step_seconds(rows.labels)
            return rows, self._fit(rows.values, rows.labels)
        except BaseException:  # a refused fit must not leave half of a new model on top of the old one
            self.__dict__ = before
            raise

    def _scored(self, X: Any) -> tuple[Rows, Scored]:
        rows = self._rows(X)
        return rows, self._score(rows.values, rows.labels)

    def _rows(self, X: Any) -> Rows:
        check_is_fitted(self)
        X, positions = on_clock(X, any_index=True)
        return Rows(self._values(X), X.index if _is_pandas(X) else None, positions)

    def _values(self, X: Any) -> np.ndarray:
        """The readings in the fitted order of sensors."""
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

    def _spans(self, values: np.ndarray, scored: Scored) -> list[events.Span]:
        """The anomalies, cut so that none reaches into an outage."""
        checks.positive("sensitivity", self.sensitivity)
        missing = np.isnan(values).all(axis=1)
        live = ~gaps.in_outage(missing)
        pieces = [
            (at + a, at + b) for at, end in self._events(values, scored) for a, b in events.runs(live[at:end])
        ]
        return [(a, b) for a, b in pieces if not missing[a:b].all()]

    def _flags(self, X: Any, rows: Rows, scored: Scored) -> Any:
        flags = np.zeros(len(rows.values), int)
        for start, stop in self._spans(rows.values, scored):
            flags[start:stop] = 1
        return _like(X, rows.as_given(flags), "anomaly")

    def _explain(
        self, rows: Rows, scored: Scored, absent: Collection[Hashable] = (), extra: Collection[str] = ()
    ) -> events.Events:
        """Sensors that are `absent` from the data have no outage, nor those that have never had a reading."""
        values, index = rows.values, rows.index_or_numbers
        found = self._described(rows, scored, self._spans(values, scored))
        empty = {number for number in self._unread if np.isnan(values[:, number]).all()}
        there = [n for n, name in enumerate(self.sensors_) if n not in empty and name not in absent]
        readings = values if len(there) == len(self.sensors_) else values[:, there]
        found += gaps.gap_events(readings, index, [self.sensors_[n] for n in there])
        return events.table(found, [*events.COLUMNS, *extra])

    def _unusual(self, rows: Rows, scored: Scored, count: int) -> list[dict[str, Any]]:
        """The highest peaks below the threshold, described like events. Their severity is their score."""
        relative = np.where(np.isnan(rows.values).all(axis=1), 0, self._severity(scored.scores))
        spans = unusual.stretches(relative, count)
        return [
            {**stretch, "kind": "unusual", "severity": float(relative[slice(*span)].max())}
            for span, stretch in zip(spans, self._described(rows, scored, spans), strict=True)
        ]

    def _described(self, rows: Rows, scored: Scored, spans: list[events.Span]) -> list[dict[str, Any]]:
        values, index = rows.values, rows.index_or_numbers
        expectation, spread = self._expectation(values, index, scored), cache(partial(self._spread, values))
        return [
            events.anomaly(
                span, values, index, self.sensors_, scored.scores, scored.parts, expectation, spread
            )
            for span in spans
        ]

    def _saved_params(self) -> dict[str, Any]:
        return {name: _plain(value) for name, value in self.get_params().items()}

    def _saved(self) -> dict[str, Any]:
        check_is_fitted(self)
        shared = {"sensors": self.sensors_, "named": self._named, "step": self._step, "unread": self._unread}
        return {"params": self._saved_params(), **shared, "model": self._state()}

    @classmethod
    def _from_saved(cls, saved: dict[str, Any]) -> Self:
        detector = cls(**saved["params"])
        detector.sensors_, detector._named, detector._step = saved["sensors"], saved["named"], saved["step"]
        detector._unread = saved.get("unread", [])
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
