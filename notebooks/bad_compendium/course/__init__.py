"""What the notebooks need for teaching: exercises, their stand-in data and their diagrams."""

from bad_compendium.course.exercises import case, check

__all__ = ["case", "check"]
