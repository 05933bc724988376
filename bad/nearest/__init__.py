"""This project's own detector. Normal is what recurs.

Read it in the order scaling, windows, patterns, limits, window_model, sensor, joint, device, alarms.
`readings`, `calendar` and `agreement` are the checks beside the patterns.
"""

from bad.nearest.detector import NearestPattern

__all__ = ["NearestPattern"]
