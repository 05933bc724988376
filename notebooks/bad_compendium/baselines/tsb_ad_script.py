"""OmniAnomaly and USAD as the benchmark TSB-AD has them: `python -P tsb_ad_script.py FOLDER`.

This runs in the environment of `make bench`, without this package. Each NAME.npz in the folder holds a series
to fit and one to score. It is replaced by each method's row scores and processor seconds.
"""

import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np

METHODS = ("OmniAnomaly", "USAD")


def main(folder: str) -> None:
    vars(np).setdefault("Inf", np.inf)  # TSB-AD uses this name, which NumPy 2 removed
    torch = import_module("torch")
    torch.set_num_threads(1)
    models = {name: getattr(import_module(f"TSB_AD.models.{name}"), name) for name in METHODS}
    models["USAD"]()  # the first optimiser imports much of torch, which should not be timed
    for path in sorted(Path(folder).glob("*.npz")):
        with np.load(path) as given:
            fitted, scored = given["fitted"], given["scored"]
        results = {}
        for name, model in models.items():
            torch.manual_seed(0)
            start = time.process_time()
            detector = model(feats=fitted.shape[1])
            detector.fit(fitted)
            results[name] = detector.decision_function(scored).ravel()
            results[f"{name} seconds"] = time.process_time() - start
        np.savez(path, **results)


if __name__ == "__main__":
    main(*sys.argv[1:])
