"""All that `bad.detect` learned of a fleet, to score later data with."""

from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass
from os import PathLike
from typing import Any, Self

import networkx as nx
import pandas as pd

import bad
from bad._core import checks, loading, storage
from bad._core.detector import Detector
from bad._core.messages import count
from bad.fleet import links
from bad.fleet.residuals import Name, NeighbourModel


@dataclass(repr=False, eq=False)
class FleetModel:
    """A fitted detector for each device, the network, and the relations between linked sensors."""

    detector: Detector  # not fitted: the settings, and the start for a new device
    context: str | None
    network: nx.Graph
    detectors: dict[Hashable, Detector]
    relations: dict[Name, NeighbourModel]
    appended: dict[Hashable, list[Name]]
    step: float | None  # seconds between two rows of the common clock

    @property
    def thresholds(self) -> pd.Series:
        """Each device's threshold, in the units of its detector."""
        devices = pd.Index(list(self.detectors), name="device", tupleize_cols=False)
        return pd.Series([one.threshold_ for one in self.detectors.values()], devices, name="threshold")

    def detect(
        self, fleet: Any, *, n_jobs: int | None = None, scheduler: Any = None, progress: bool = True
    ) -> Any:
        """Score later data, as `bad.detect` would, without learning again. Names are matched."""
        return bad.detect(fleet, detector=self, n_jobs=n_jobs, scheduler=scheduler, progress=progress)

    def set_params(self, *, sensitivity: float) -> Self:
        """Change the sensitivity, the one setting that needs no new fit."""
        checks.positive("sensitivity", sensitivity)
        # Copies, since a detector may be the caller's own or be shared with an earlier result.
        self.detector = copy(self.detector).set_params(sensitivity=sensitivity)
        self.detectors = {
            d: copy(one).set_params(sensitivity=sensitivity) for d, one in self.detectors.items()
        }
        return self

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a file that `bad.load` opens."""
        state = {
            "kind": type(self.detector).__name__,
            "params": self.detector._saved_params(),
            "context": self.context,
            "network": links.pack(self.network),
            "detectors": {device: one._saved() for device, one in self.detectors.items()},
            "relations": {name: vars(relation) for name, relation in self.relations.items()},
            "appended": self.appended,
            "step": self.step,
        }
        storage.write(path, "FleetModel", state)

    @classmethod
    def _from_saved(cls, state: dict[str, Any]) -> Self:
        kind = loading.class_of(state["kind"])
        return cls(
            kind(**state["params"]),
            state["context"],
            links.unpack(state["network"]),
            {device: kind._from_saved(saved) for device, saved in state["detectors"].items()},
            {name: NeighbourModel.restore(fields) for name, fields in state["relations"].items()},
            state["appended"],
            state["step"],
        )

    def __repr__(self) -> str:
        devices = count(len(self.detectors), "device")
        return f"<FleetModel of {devices}: {self.detector!r}, context={self.context or False!r}>"
