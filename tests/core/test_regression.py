import numpy as np
import pytest

from bad._core.regression import robust_weights


@pytest.mark.parametrize("seed", range(4))
def test_frequent_faults_do_not_tilt_the_fit(seed):
    rng = np.random.default_rng(seed)
    predictors = rng.uniform(0, 10, (2, 1000))
    target = 100 + 3 * predictors[0] - predictors[1] + rng.normal(0, 0.1, 1000)
    target[:150] = 0
    weights, inliers = robust_weights(target, predictors)
    np.testing.assert_allclose(weights, [3, -1, 100], atol=0.05)
    assert not inliers[:150].any() and inliers[150:].mean() > 0.99


def test_copies_and_constants_are_no_obstacle():
    x = np.arange(100.0)
    weights, inliers = robust_weights(2 * x + 1, np.array([x, x, np.ones(100)]))
    np.testing.assert_allclose(weights, [1, 1, 0, 1], atol=1e-3)
    assert inliers.all()
