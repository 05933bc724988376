"""What becomes an event, and what does not."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import bad
from bad._core.events import runs
from bad_compendium import field_signals
from bad_compendium.scenarios import Draw

SEEDS = pytest.mark.parametrize("seed", range(2))


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def timed(values, step="h", start="2024-01-01"):
    return pd.DataFrame(values).set_axis(pd.date_range(start, periods=len(pd.DataFrame(values)), freq=step))


def events_of(fitted, scored=None):
    flags = bad.NearestPattern().fit(fitted).predict(fitted if scored is None else scored)
    return runs(np.asarray(flags) == 1)


def cover(found, rows):
    return len(found) == len(rows) and all(a <= row < b for (a, b), row in zip(found, rows, strict=True))


def untidy(seed, n=None):
    draw = Draw(seed, False)
    draw.n, draw.minutes = n or 3500, 15
    return field_signals.untidy_device(draw)[0]


@pytest.mark.parametrize("sensitivity", [0.7, 1, 2])
def test_events_are_the_runs_of_rows_above_the_threshold(sensitivity):
    x = untidy(0)
    x.iloc[1000:1100, 0], x.iloc[2000:2003, 4] = 200, 500
    detector = bad.NearestPattern(sensitivity=sensitivity).fit(untidy(1))
    above = (detector.decision_function(x) > detector.threshold_).to_numpy()
    assert above.any() and runs(detector.predict(x).to_numpy() == 1) == runs(above, bridge=16)


def test_a_piece_with_its_margin_is_scored_and_flagged_as_in_the_whole():
    def device(seed, n):
        table = untidy(seed, n)
        return table.assign(twin=2 * table["x"] + noise(n, seed))

    detector, new = bad.NearestPattern([4, 16, 64]).fit(device(0, 3500)), device(1, 9000)
    new[np.random.default_rng(0).random(new.shape) < 0.02] = np.nan
    new.iloc[:100] *= 1e30
    new.iloc[2900:3900, 0] += 40
    new.iloc[3000:4500, 3], new.iloc[4600:4800, 2], new.iloc[5000:5050, 5] = 1, np.nan, 0
    reach, piece = detector.reach_, new.iloc[777:8501]
    assert reach < 3000 and detector.predict(piece).iloc[reach:-reach].any()
    for method in (detector.decision_function, detector.predict):
        np.testing.assert_array_equal(method(piece)[reach:-reach], method(new)[777 + reach : 8501 - reach])


@SEEDS
@pytest.mark.parametrize("count", [12, 100])
def test_a_gross_glitch_is_an_event_however_often_it_comes(seed, count):
    x, rows = noise(20_000, seed), np.arange(count) * (20_000 // count) + 80
    x[rows] += 50
    assert runs(x > 25) == events_of(x)


@SEEDS
def test_a_level_that_recurs_but_is_rare_is_an_event(seed):
    x, rows = np.sin(np.arange(6000) / 15) + noise(6000, seed) / 10, np.arange(300, 6000, 610)
    for row in rows:
        x[row : row + 25] -= 5
    assert cover(events_of(x), rows + 2)


@SEEDS
def test_a_gross_fault_is_an_event_however_untidy_its_device_is(seed):
    table = untidy(seed)
    table.iloc[2000, 0] += 100
    events = bad.NearestPattern().fit(table).explain(table)
    assert any(e.start <= table.index[2000] <= e.end and e.sensors[0] == "x" for e in events.itertuples())


@SEEDS
def test_a_sawtooth_that_grows_too_high_is_one_event(seed):
    table, [fault] = field_signals.memory_leak(Draw(seed, True))
    [(start, stop)] = events_of(table)
    assert fault.start <= start < fault.stop - 100 and abs(stop - fault.stop) < 40


@pytest.mark.parametrize(
    ("step", "every", "n"), [("min", 60, 3000), ("5min", 288, 4000), ("30min", 336, 2400)]
)
def test_a_job_on_a_schedule_is_routine(step, every, n):
    x = noise(n)
    x[20::every] += 30
    if every == 60:  # so frequent a job would be a large part of the sensor's life anyway
        x[20::180] -= 30
        x[20:1000:180] += 30
    assert events_of(timed(x, step)) == []


def test_without_timestamps_only_the_sensors_own_cycle_is_a_schedule():
    x = noise(6000)
    x[20::300] += 30
    assert len(events_of(x)) == 20 and events_of(x + 8 * np.sin(np.arange(6000) * np.pi / 150)) == []


@SEEDS
def test_a_spike_that_comes_with_most_switches_is_routine(seed):
    on = np.repeat(np.arange(40) % 2, np.random.default_rng(seed).integers(80, 240, 40))
    x = 12 * on + noise(len(on), seed) / 4 + 30 * (np.diff(on, prepend=0) > 0)
    assert events_of(x) == []


@SEEDS
def test_a_sensor_that_often_leaves_the_others_is_blamed_each_time(seed):
    wind = np.abs(8 + lfilter([0.5], [1, -0.99], noise(8000, seed)))
    theory = np.clip(wind - 3, 0, 9) ** 2
    power, rows = theory * (1 + noise(8000, seed + 9) / 50), []
    for row in range(300, 7900, 150):
        if theory[row : row + 12].min() > 35:
            rows.append(row + 6)
            power[row : row + 12] = 0
    table = pd.DataFrame({"theory": theory, "wind": wind, "power": power})
    events = bad.NearestPattern().fit(table).explain(table)
    blamed = [(e.start, e.end) for e in events.itertuples() if e.why.startswith("power was 0 while theory")]
    assert len(rows) > 5 and cover(sorted(blamed), rows)


@SEEDS
def test_a_sensor_that_follows_another_late_still_agrees(seed):
    wanted = np.repeat(np.arange(40) % 2, np.random.default_rng(seed).integers(100, 300, 40)) * 60.0
    actual = lfilter([1 / 7], [1, -6 / 7], wanted) + noise(len(wanted), seed) / 3
    assert events_of(np.c_[wanted, actual]) == []


def traffic(days, first=0, seed=0):
    """Hourly, with quiet weekends, doubling in 70 days."""
    hours = np.arange(24 * first, 24 * (first + days))
    usual = (300 - 220 * np.cos(hours * np.pi / 12)) * np.where(hours // 24 % 7 < 5, 1, 0.6)
    values = usual * 2 ** (hours / 24 / 70) * (1 + noise(len(hours), seed + first) / 25)
    return timed(values, start=pd.Timestamp("2024-01-01") + pd.Timedelta(days=first))


@SEEDS
def test_growth_is_followed_and_a_fault_in_it_is_still_found(seed):
    detector, later = bad.NearestPattern().fit(traffic(35, seed=seed)), traffic(35, 35, seed)
    events = detector.explain(later)
    assert events.empty and events.attrs["notes"] == []
    later.iloc[-14:-9] /= 10
    assert cover(runs(detector.predict(later).to_numpy() == 1), [len(later) - 14])


@SEEDS
def test_data_that_has_drifted_far_gets_one_note_and_not_event_after_event(seed):
    model = bad.detect(traffic(35, seed=seed)).model
    result = model.detect(traffic(210, 35, seed))
    assert len(result.events) <= 1 and sum("fit the model again" in note for note in result.notes) == 1


def test_a_later_file_that_begins_a_little_beyond_the_fit_is_no_event():
    assert events_of(traffic(35), traffic(28, 56)) == []


@pytest.mark.parametrize("row", [0, 700])
def test_a_sudden_large_change_is_measured_against_the_fit(row):
    x = 50 + noise(2000, 1)
    x[row:] += 30
    [event] = bad.NearestPattern().fit(50 + noise(2000)).explain(x).itertuples()
    assert event.start <= row + 2 and event.rows > 500
    assert event.expected[0].loc[row + 100] == pytest.approx(50, abs=1)


def test_a_frozen_sensor_is_an_event_for_as_long_as_it_is_frozen():
    x = noise(6000)
    x[3500:] = x[3500]
    assert events_of(noise(2000, 1), x) == [(3500, 6000)]


def test_a_sensor_that_has_frozen_for_a_day_at_times_may_not_do_so_for_weeks():
    x = noise(9000)
    for row in range(100, 4000, 400):
        x[row : row + 24] = x[row]
    x[6000:6500] = x[6000]
    assert (6000, 6500) in events_of(x)


def test_a_sensor_that_stands_still_for_most_of_its_life_is_not_frozen():
    x = np.zeros(4000)
    x[1900:2000] = noise(100)
    assert not bad.NearestPattern().fit(x).predict(x)[np.r_[:1500, 2500:4000]].any()


def test_readings_that_are_rounded_more_coarsely_than_in_the_fit_are_not_frozen_again_and_again():
    slow = np.sin(np.arange(6000) / 40)
    assert len(events_of(np.c_[slow + noise(6000) / 50], np.c_[slow.round(1)])) <= 5


@pytest.mark.parametrize("fitted_on", ["itself", "the constant"])
def test_the_last_digits_of_a_constant_are_no_event(fitted_on):
    x = np.c_[np.full(2000, 2599.9996), noise(2000)]
    fitted = x if fitted_on == "itself" else x.copy()
    x[1500:, 0] = 2600
    assert events_of(fitted, x) == []


@SEEDS
def test_the_first_and_last_rows_of_a_skewed_series_are_no_events(seed):
    x = np.where(np.arange(1500) < 1200, 60, 0) + noise(1500, seed) / 1000
    assert cover(events_of(x), [1200])


def test_a_command_that_blips_is_no_event_among_many():
    commands = np.random.default_rng(0).random((2, 2000, 8)) < 0.002
    commands[1, 1000:1060:3, 0] = True
    assert events_of(np.c_[noise(2000), commands[0]], np.c_[noise(2000), commands[1]]) == []


@pytest.mark.parametrize("seed", range(4))
def test_the_same_dip_three_times_is_three_whole_events(seed):
    x, rows = np.sin(np.arange(6000) / 15.3) + noise(6000, seed) / 10, (3300, 4400, 5500)
    for row in rows:
        x[row : row + 25] = -2.5 + noise(25, row) / 10
    np.testing.assert_allclose(events_of(x), [(row, row + 25) for row in rows], atol=3)
