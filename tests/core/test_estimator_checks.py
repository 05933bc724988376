"""scikit-learn's own checks of an estimator."""

from sklearn.utils.estimator_checks import parametrize_with_checks

import bad

WORDING = "The input is refused, but in an operator's words and not in those that the check looks for."
EXPECTED = {
    "check_methods_sample_order_invariance": "The rows are a time series, so their order matters.",
    "check_methods_subset_invariance": "A row is scored by the windows around it, never alone.",
    "check_fit1d": "A 1-D array is one sensor, and is accepted.",
    "check_fit2d_predict1d": WORDING,
    "check_fit2d_1sample": WORDING,
    "check_n_features_in_after_fitting": WORDING,
    "check_estimators_empty_data_messages": WORDING,
    "check_complex_data": WORDING,
    "check_dtype_object": "A cell that is no number raises a ValueError, like all bad data, not a TypeError.",
}
# The checks fit on as few as ten rows, so the windows must be short.
DETECTORS = [bad.NearestPattern(2), bad.BAD(4, 2, 2, k=20, scorer="fpof", min_len=2)]


@parametrize_with_checks(DETECTORS, expected_failed_checks=lambda detector: EXPECTED)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)
