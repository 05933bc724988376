"""What the algorithms share: the base class, events, checks, storage, kernels and parallel work."""
