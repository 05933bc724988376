"""The paper's numbers beside ours. Nothing here runs an experiment: it reads and shows their tables."""
