"""Many devices: this project's links and residuals against neighbours, workers, and the saved model.

Start at `run.detect`, which names the stages.
"""
