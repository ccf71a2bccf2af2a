import pickle

import numpy as np

from acquisition.simulator import SimulatedPatient
from acquisition.source import Gap, Intervals, Kind, Samples
from monitor import Engine, Settings, analyze
from monitor.model.inputs import ChangeSettings
from monitor.model.settings import Window
from monitor.sessions.history import History
from monitor.sessions.view import TRACE_S, TREND_COLUMNS
from tests.monitor.engine.runs import STRAP


def follow(info, inputs):
    engine = Engine(info)
    history = History(info, engine.channels)
    for item in inputs:
        history.add(engine.push(item), engine.settings)
    return history, history.view(engine.snapshot())


def test_a_trace_holds_the_last_seconds_with_their_beats_verdicts_and_gaps():
    patient = SimulatedPatient("ectopy", duration_s=100, kinds=(Kind.ECG,))
    ecg = patient.signal(Kind.ECG, 100)
    inputs = [Samples("ECG", ecg[: 80 * 256]), Gap("ECG", 2), Samples("ECG", ecg[82 * 256 :])]
    (trace,) = follow(patient.info, inputs)[1].traces
    ecg[80 * 256 : 82 * 256] = np.nan
    assert (trace.start_s, trace.gaps) == (100 - TRACE_S, ((80, 82),))
    np.testing.assert_array_equal(trace.values, ecg[-len(trace.values) :])
    beats = patient.truth(100).beats
    ectopic_s = beats.time[beats.ectopic & (beats.time > 86) & (beats.time < 96)]
    assert len(ectopic_s) > 0
    assert np.abs(ectopic_s[:, None] - trace.event_s[trace.rejected]).min(axis=1).max() < 0.1


def test_a_trend_is_an_even_sample_of_the_steps_in_bounded_memory():
    class Day:
        info = STRAP

        def blocks(self):
            rng = np.random.default_rng(0)
            return (Intervals("RR", rng.normal(800, 20, 777)) for _ in range(140))

    history, view = follow(STRAP, Day().blocks())
    trend, steps = view.trends["rr"], analyze(Day()).series["rr"].sliding()
    assert TREND_COLUMNS / 2 < len(trend.time) <= TREND_COLUMNS
    np.testing.assert_array_equal(trend.time, steps.time[::64])
    np.testing.assert_array_equal(trend.curves.sd1, steps.sd1[::64])
    assert len(pickle.dumps(history)) < 3_000_000  # Two thirds are the columns' values.


def test_a_trend_outlives_a_change_of_lags():
    beats = Intervals("RR", np.random.default_rng(0).normal(1000, 20, 200))
    sd1 = (
        follow(STRAP, [beats, ChangeSettings(Settings(max_lag=30)), beats])[1]
        .trends["rr"]
        .curves.sd1
    )
    assert np.isfinite([sd1[0, 19], sd1[0, 20], sd1[-1, 29]]).tolist() == [True, False, True]


def test_a_trend_notes_a_new_length_of_window_but_not_a_new_step():
    beats = Intervals("RR", np.full(200, 1000.0))
    slower, shorter = Window("rr", seconds=120.0, step_s=10.0), Window("rr", seconds=60.0)
    changes = [ChangeSettings(Settings().with_windows(window)) for window in (slower, shorter)]
    trend = follow(STRAP, [beats, changes[0], beats, changes[1], beats])[1].trends["rr"]
    ((time_s, window),) = trend.changes
    assert (window, 390 < time_s < 410) == (shorter, True)


def test_a_trace_holds_the_newest_intervals_as_screening_gave_them():
    values = np.random.default_rng(0).normal(1000, 20, 500)
    (trace,) = follow(STRAP, [Intervals("RR", part) for part in np.split(values, 50)])[1].traces
    assert TRACE_S <= len(trace.intervals) <= 3 * TRACE_S
    index = np.searchsorted(values.cumsum() / 1000, trace.intervals.time - 1e-6)
    np.testing.assert_allclose(trace.intervals.value, values[index])
