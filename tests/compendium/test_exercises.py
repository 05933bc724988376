import numpy as np
import pandas as pd
import pytest

from bad_compendium.course import case, check


def state(answer, wanted):
    return check(answer, case(gives=wanted, hint="Think.")).state


@pytest.mark.parametrize("answer", [[1, 2], (1.0, 2.0001), np.array([1, 2]), pd.Series([1.0, 2.0])])
def test_the_container_does_not_matter(answer):
    assert state(answer, [1.0, 2.0]) == "correct"


@pytest.mark.parametrize(
    "answer", [1.0, [1.0], [1.0, 1.0, 1.0], [[1.0, 1.0]], [1.0, 1.01], [1, np.nan], "11"]
)
def test_near_misses_are_wrong(answer):
    assert state(answer, [1.0, 1.0]) == "wrong"


def test_counts_are_exact_and_mappings_need_the_same_keys():
    assert (state(28_225, 28_224), state(28_224.0, 28_224)) == ("wrong", "correct")
    assert (state({"a": 1, "b": 2}, {"a": 1}), state({"a": 1}, {"a": 1.0})) == ("wrong", "correct")


def test_an_unsolved_exercise_is_not_an_error():
    assert state(..., 1) == state(lambda: ..., 1) == "unsolved"


def test_the_first_failing_case_gives_its_hint():
    def double(x):
        return x * x

    verdict = check(double, case(2, gives=4, hint="First."), case(3, gives=6, hint="Add <it>."))
    assert repr(verdict) == "✗ double(3) gives 9, not 6.\nHint: Add <it>."
    assert "Add &lt;it&gt;." in verdict._repr_html_()


def test_a_wrong_value_does_not_give_the_answer_away():
    assert "42" not in repr(check(7, case(gives=42, hint="Think.")))


def test_a_crash_and_a_missing_return_are_explained():
    assert "ZeroDivisionError" in repr(check(lambda: 1 / 0, case(gives=1, hint="Think.")))
    assert "return" in repr(check(lambda: None, case(gives=1, hint="Think.")))


def test_an_answer_cannot_change_the_notebooks_data():
    data = [3, 1]
    assert check(lambda values: values.pop(), case(data, gives=lambda x: x < 2, hint="")).state == "correct"
    assert data == [3, 1]
