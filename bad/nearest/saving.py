"""A device's model as plain values. Its many small arrays share one, which keeps a fleet's file small."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from bad.nearest.agreement import Agreement
from bad.nearest.calendar import Calendar
from bad.nearest.design import Design
from bad.nearest.device import DeviceModel
from bad.nearest.evidence import Settings
from bad.nearest.joint import Joint
from bad.nearest.migration import migrated
from bad.nearest.patterns import Patterns
from bad.nearest.readings import Level, Spike, Standstill
from bad.nearest.scaling import Scale
from bad.nearest.sensor import SensorModel
from bad.nearest.window_model import Windows

# A file chooses among these and can name nothing else. Their fields are part of the format.
_PARTS = (
    Agreement,
    Calendar,
    Design,
    DeviceModel,
    Joint,
    Level,
    Patterns,
    Scale,
    SensorModel,
    Settings,
    Spike,
    Standstill,
    Windows,
)
_CLASSES = {part.__name__: part for part in _PARTS}


def pack(model: DeviceModel) -> dict[str, Any]:
    """A part becomes (its class, its fields), and an array ("array", its place in `numbers`, its shape)."""
    arrays, size = [], 0

    def plain(value: Any) -> Any:
        nonlocal size
        if isinstance(value, np.ndarray):
            arrays.append(value.ravel())
            size += value.size
            return "array", size - value.size, list(value.shape)
        if is_dataclass(value):
            return type(value).__name__, [plain(getattr(value, field.name)) for field in fields(value)]
        return [plain(item) for item in value] if isinstance(value, list) else value

    return {"device": plain(model), "numbers": np.concatenate(arrays, dtype=np.float32)}


def unpack(state: dict[str, Any]) -> DeviceModel:
    def built(value: Any) -> Any:
        if isinstance(value, tuple) and value[0] == "array":
            return state["numbers"][value[1] :][: np.prod(value[2])].reshape(value[2])
        if isinstance(value, tuple) and isinstance(value[0], str):
            return _CLASSES[value[0]](*map(built, value[1]))
        return [built(item) for item in value] if isinstance(value, list) else value

    return built(state["device"] if "device" in state else migrated(state["parts"]))
