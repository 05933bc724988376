"""A linear regression that faults do not tilt, for sensors of one device and for neighbours alike."""

import numpy as np

ROUNDS = 6  # of reweighting; the weights hardly change after that
RIDGE = 1e-6  # of each predictor's variance, since predictors may be copies of each other
USUAL_SHARE = 0.8  # of the rows. Not the median: a solar plant's residual is 0 all night.
OUTLIER = 3  # times the residual that so many rows stay below: 3.8 standard deviations of Gaussian noise


def robust_weights(target: np.ndarray, predictors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the (predictors, rows), with the intercept last, and which rows are no outliers.

    This is iteratively reweighted least squares with Cauchy weights, and then least squares on the rows that
    fit. It stands faults in up to a fifth of the rows. No value may be missing.
    """
    centre, middle = predictors.mean(axis=1), target.mean()
    design = np.vstack([predictors - centre[:, None], np.ones(len(target))])
    ridge = np.diag(np.append(RIDGE * design[:-1].var(axis=1) + np.finfo(np.float32).tiny, 0))
    usual_rank, importance = int(USUAL_SHARE * (len(target) - 1)), np.ones(len(target))
    exact = RIDGE * target.std() + np.finfo(np.float32).tiny  # a residual that is only rounding
    for step in range(ROUNDS):
        weighted = design * (importance / importance.sum())
        weights = np.linalg.solve(weighted @ design.T + ridge, weighted @ (target - middle))
        sizes = np.abs(target - middle - weights @ design)
        sizes /= np.partition(sizes, usual_rank)[usual_rank] + exact
        importance = 1 / (1 + (OUTLIER * sizes) ** 2) if step < ROUNDS - 2 else 1.0 * (sizes <= OUTLIER)
    weights[-1] += middle - weights[:-1] @ centre
    return weights, importance > 0
