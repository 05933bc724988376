import numpy as np
import pandas as pd
import pytest

import bad

HOURS = pd.date_range("2024-01-01", periods=24 * 35, freq="h")  # five weeks from a Monday
ROWS = np.arange(len(HOURS))


def only_event(**columns):
    table = pd.DataFrame(columns, HOURS)
    [event] = bad.NearestPattern().fit(table).explain(table).itertuples()
    return event


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(0, 0.01, len(HOURS))


def test_a_pump_without_flow(noise):
    pump = np.repeat(ROWS % 2, np.random.default_rng(0).integers(8, 20, len(ROWS)))[: len(ROWS)]
    dry = np.cumsum(np.diff(pump, prepend=0) != 0) == 31
    event = only_event(pump=pump, flow=np.where(dry, 0, 40 + noise) * pump)
    assert event.why.startswith("flow was 0 while pump was on; about 40 was expected. It lasted ")
    np.testing.assert_allclose(event.expected["flow"][HOURS[dry]], 40, atol=0.5)


def test_a_workday_like_a_sunday(noise):
    busy = (HOURS.day_of_week < 5) & (HOURS.hour >= 8) & (HOURS.hour < 18) & (HOURS.day_of_year != 17)
    event = only_event(power=20 + 60 * busy + noise)
    assert (
        event.why
        == "power was 20 where about 80 was expected, for 10 h: usual for a Sunday, not for a Wednesday."
    )


def test_a_counter_is_judged_by_its_rate_and_shown_as_it_is(noise):
    total = np.cumsum(np.where((ROWS >= 500) & (ROWS < 530), 0, 10 + 10 * noise))
    event = only_event(total=total)
    assert event.why == "total, a counter, stalled at 4,999 for 1 d 6 h; it usually counts 9.99 per 1 h."
    assert event.expected["total"][HOURS[529]] == pytest.approx(total[499] + 300, abs=5)
    total = np.cumsum(10 + 10 * noise)
    event = only_event(total=total - total[500] * (ROWS >= 500))
    assert event.why == "total, a counter, was reset from 4,999 to 0."
    assert bad.detect(pd.Series(total, name="total")).notes[0].startswith("'total' is a cumulative counter")


def test_a_spike_and_an_offset(noise):
    assert (
        only_event(x=50 + noise + 30 * (ROWS == 400)).why == "x was 80 where about 50 was expected: a spike."
    )
    why = only_event(x=50 + noise - 30 * (np.abs(ROWS - 400) < 3)).why
    assert why == "x was 20 where about 50 was expected: it was too low for 5 h."


def test_a_batch_that_begins_at_another_level(noise):
    events = bad.NearestPattern().fit(50 + noise).explain(80 + noise[:5])
    assert events["why"].tolist() == [
        "sensor 0 was 80 where about 50 was expected: it was too high for 5 rows."
    ]
