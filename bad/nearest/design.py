"""The parts of NearestPattern, each of which the ablation can switch off."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Design:
    """One design serves all data. Only the ablation varies it."""

    patterns: bool = True  # in the joint score: the distance to the nearest pattern of window statistics
    recurrence: bool = True  # a pattern that does not come back carries a penalty
    shapes: bool = True  # the same for the shape of one cycle
    median: bool = True  # the distance to the median window
    level: bool = True  # the distance of a window's level from the median level
    relations: bool = True  # the residual against other sensors of the device
    calendar: bool = True  # the residual against the same time of other days
    sensor_limits: bool = True  # one sensor can raise an alarm alone
    on_off: bool = True  # ordinary switching counts little
    counters: bool = True  # a counter is judged by its rate
    compression: bool = True  # one sensor cannot outweigh many
