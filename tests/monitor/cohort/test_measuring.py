import numpy as np
import pytest

from acquisition.errors import UserError
from acquisition.source import Mark, MarkRole
from benchmarks.accuracy import _cohorts
from benchmarks.accuracy.variability import toned
from monitor import analyze, lag_curves, open_source
from monitor.cohort import compare
from monitor.cohort.anonymous import anonymised
from monitor.model.edits import Action, Edit
from monitor.model.phases import mark_edit
from monitor.recording.edit_log import EditLog
from tests.monitor.cohort.cohorts import measured, row_with, rows_with

HEADER = "file,subject,group"


@pytest.fixture
def files(tmp_path):
    random = np.random.default_rng(0)
    return [
        _cohorts.write_intervals(tmp_path / f"rr{n}", random, 10 + 2 * n, count=300).name
        for n in range(8)
    ]


def sd1(cohort):
    return cohort.values[cohort.family("sd1")]


def sd1_of(path, part=slice(None)):
    return lag_curves(np.loadtxt(path)[part], 10).sd1


def test_each_subject_has_the_curves_of_their_recording(tmp_path, files):
    cohort = measured(tmp_path, HEADER, [(file, file, "x") for file in files])
    np.testing.assert_allclose(sd1(cohort), [sd1_of(tmp_path / file) for file in files])
    assert ("rr2.txt", "x", "", None, 4, "sd1", sd1(cohort)[2, 3], "ms") in set(cohort.tidy())


def test_workers_give_the_same_results_in_the_same_order_with_progress(tmp_path, files):
    rows, shares = [(file, file, "x") for file in [*files[:3], "absent.txt", *files[3:]]], []
    alone = measured(tmp_path, HEADER, rows)
    together = measured(tmp_path, HEADER, rows, jobs=2, progress=shares.append)
    np.testing.assert_array_equal(sd1(together), sd1(alone))
    assert together.failures == alone.failures
    assert shares == [n / 9 for n in range(1, 10)]


def test_conditions_by_label_keep_their_order_if_the_first_subject_lacks_one(tmp_path, files):
    phases = ["0,60,rest", "60,120,tilt", "120,180,recovery"]
    for n, own in enumerate([phases[2:], phases[1:], phases, phases]):
        (tmp_path / f"l{n}.csv").write_text("\n".join(["start,end,label", *own]))
    rows = [(files[n], f"S{n}", "x", f"l{n}.csv") for n in range(4)]
    cohort = measured(tmp_path, f"{HEADER},labels", rows, by_label=True, hrv=False)
    assert cohort.conditions == ("rest", "tilt", "recovery")


def test_an_edit_of_a_mark_is_no_beat_edit(tmp_path, files):
    log = EditLog(tmp_path / files[0])
    log.add(mark_edit(None, Mark(5.0, "cough", role=MarkRole.NOTE)))
    log.add(Edit(Action.EXCLUDE, "RR", 20.0, 25.0))
    cohort = measured(tmp_path, HEADER, [(files[0], "a", "x")], hrv=False)
    assert cohort.recordings()[0]["edits"] == 1


def test_a_readers_guess_is_a_warning_and_names_no_one_if_anonymised(tmp_path, files):
    for file, title in zip(files, ["RR", "RR", "Smith"], strict=False):
        np.savetxt(tmp_path / file, np.loadtxt(tmp_path / file), header=title, comments="")
    cohort = measured(tmp_path, HEADER, [(file, "", "x") for file in files[:3]], hrv=False)
    assert [each.entry.file for each in cohort.doubtful()] == [files[2]]
    assert "'Smith' are taken for intervals" in cohort.warnings[0]
    assert "taken for intervals" not in str(cohort.assumptions)
    hidden, _ = anonymised(cohort)
    assert "rest on a guess" in hidden.warnings[0]
    assert "Smith" not in str([hidden.warnings, hidden.recordings()])


def test_a_warning_that_all_have_with_their_own_figures_sets_none_apart(tmp_path):
    for n in range(5):
        breaths_s = np.random.default_rng(n).normal(3 + n / 2, 0.2, 150)
        breaths_s[20:100:20] *= 1 + (n == 2)
        np.savetxt(tmp_path / f"{n}.csv", breaths_s, header="breath_interval_s", comments="")
    cohort = measured(tmp_path, HEADER, [(f"{n}.csv", "", "x") for n in range(5)], "asthma")
    ((odd, (warning,)),) = cohort.doubtful().items()
    assert (odd.entry.file, "missed breath" in warning) == ("2.csv", True)
    assert "Likewise, with their own figures, 1.csv" in cohort.warnings[0]


def test_untitled_lists_under_a_preset_are_told_of_the_signal(tmp_path, files):
    with pytest.raises(UserError, match='signal="pulse_amplitude"'):
        measured(tmp_path, HEADER, [(files[0], "a", "x")], "diabetes")


def test_a_subjects_repeated_files_count_once(tmp_path, files):
    rows = [(files[0], "S1", "x"), (files[1], "s1", "x"), (f"./{files[1]}", "S1", "x")]
    cohort = measured(tmp_path, HEADER, [*rows, (files[2], "S2", "x"), (files[3], "S3", "x")])
    expected = (sd1_of(tmp_path / files[0]) + sd1_of(tmp_path / files[1])) / 2
    np.testing.assert_allclose(sd1(cohort)[0], expected)
    assert "of S1 are repeats" in cohort.assumptions[0]
    assert {mean.n for mean in compare(cohort).means} == {3}


def test_one_file_under_two_subjects_is_pointed_out(tmp_path, files):
    cohort = measured(tmp_path, HEADER, [(files[0], "a", "x"), (files[0], "b", "x")])
    assert "line 3 takes the same data as" in cohort.warnings[0]


def test_paired_tests_match_on_subject_whatever_the_order_of_rows(tmp_path, files):
    rest = [(files[n], f"S{n}", "x", "rest") for n in range(4)]
    tilt = [(files[4 + n], f"S{n}", "x", "tilt") for n in (3, 0, 1)]
    cohort = measured(
        tmp_path, f"{HEADER},condition", [*rest, *tilt, (files[6], "S9", "x", "tilt")]
    )
    found = row_with(compare(cohort).tests, test="paired_t", measure="sd1", lag=1)
    steps = [sd1_of(tmp_path / files[4 + n])[0] - sd1_of(tmp_path / files[n])[0] for n in (3, 0, 1)]
    assert (found.condition, found.against, found.n) == ("tilt", "rest", 3)
    assert found.statistic == pytest.approx(np.mean(steps) / np.std(steps, ddof=1) * np.sqrt(3))


def test_a_covariate_given_once_holds_for_all_a_subjects_conditions(tmp_path, files):
    rows = [(files[0], "a", "x", "rest", 40, 80), (files[1], "a", "x", "tilt", "", 95)]
    cohort = measured(tmp_path, f"{HEADER},condition,age,pulse", rows)
    assert [case.covariates for case in cohort.cases] == [(40, 80), (40, 95)]


def test_bad_files_are_listed_with_their_reasons_and_the_rest_go_on(tmp_path, files):
    (tmp_path / "empty.txt").touch()
    (tmp_path / "short.txt").write_text("800\n810\n")
    (tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    skin = _cohorts.write_temperatures(tmp_path / "skin", np.random.default_rng(0), 0.9).name
    reasons = {
        "absent.txt": "no such file",
        "empty.txt": "is empty",
        "short.txt": "too few values",
        "photo.png": "binary data",
        "none*.txt": "no such file",
        skin: "needs an ECG or RR intervals",
    }
    bad = [(file, file, "x") for file in reasons]
    cohort = measured(tmp_path, HEADER, [bad[0], *((f, f, "x") for f in files[:3]), *bad[1:]])
    assert [case.subject for case in cohort.cases] == files[:3]
    for failure, (file, reason) in zip(cohort.failures, reasons.items(), strict=True):
        assert failure.entry.file == file
        assert reason in failure.reason


def test_a_cohort_with_no_good_file_is_refused_with_the_first_reason(tmp_path):
    with pytest.raises(UserError, match=r"no recording gave a result.*absent\.txt: no such file"):
        measured(tmp_path, HEADER, [("absent.txt", "a", "x")])


def test_a_group_too_small_is_said_to_be_and_the_others_are_tested(tmp_path, files):
    rows = [(file, file, group) for file, group in zip(files, "aaabbbcc", strict=True)]
    found = compare(measured(tmp_path, HEADER, [*rows, ("absent.txt", "z", "d")]))
    assert [text.partition(": ")[2][:8] for text in found.warnings] == ["it has 2", "it has 0"]
    assert all(test.p >= 0 for test in rows_with(found.tests, group="b"))
    for test in rows_with(found.tests, group="c"):
        assert np.isnan(test.p)
        assert "too few subjects" in test.note


def test_stretches_are_taken_by_time_or_by_label(tmp_path, files):
    (tmp_path / "labels.csv").write_text("start,end,label\n0,60,Rest\n60,120,tilt\n120,200,up\n")
    stretches = {"a": "1:00-2:00", "b": "TILT", "c": "rest+tilt", "d": "walk", "e": "900-990"}
    rows = [(files[0], name, "x", "one", each, "labels.csv") for name, each in stretches.items()]
    cohort = measured(tmp_path, f"{HEADER},condition,stretch,labels", rows)
    times = np.loadtxt(tmp_path / files[0]).cumsum() / 1000
    second, both = (sd1_of(tmp_path / files[0], (a < times) & (times <= 120)) for a in (60, 0))
    np.testing.assert_allclose(sd1(cohort), [second, second, both])
    assert [failure.reason for failure in cohort.failures] == [
        "no stretch is labelled 'walk'; it has Rest, tilt, up",
        f"the stretch starts at 0:15:00, and the recording ends at 0:04:{int(times[-1]) - 240:02}",
    ]


def test_by_label_each_label_is_a_condition_however_it_is_spelled(tmp_path, files):
    (tmp_path / "0.csv").write_text("start,end,label\n0,100,rest\n100,200,tilt\n")
    (tmp_path / "1.csv").write_text("start,end,label\n0,100,Tilt\n100,200,Rest\n")
    rows = [(files[n], n, "x", f"{n}.csv") for n in (0, 1)]
    cohort = measured(tmp_path, f"{HEADER},labels", rows, by_label=True, references=["TILT"])
    assert cohort.conditions == ("tilt", "rest")
    assert [case.condition for case in cohort.cases] == ["rest", "tilt", "tilt", "rest"]


def test_saved_beat_edits_are_honoured(tmp_path, files):
    path, rows = tmp_path / files[0], [(files[0], "a", "x")]
    EditLog(path).add(Edit(Action.EXCLUDE, "RR", 50.0, 150.0))
    edited, unedited = (measured(tmp_path, HEADER, rows, edits=each) for each in (True, False))
    expected = analyze(open_source(path), edited.settings).series["rr"]
    np.testing.assert_allclose(sd1(edited)[0], expected.curves().sd1)
    np.testing.assert_allclose(sd1(unedited)[0], sd1_of(path))
    assert abs(sd1(edited) - sd1(unedited)).max() > 0.1


def test_mixed_reading_intervals_are_refused_but_a_faster_logger_is_thinned(tmp_path):
    random = np.random.default_rng(0)
    rows = [
        (_cohorts.write_temperatures(tmp_path / f"t{s}", random, 0.9, every_s=s).name, s, "x")
        for s in (180, 60, 600)
    ]
    assert measured(tmp_path, HEADER, rows[:2], "temperature").lag_s == pytest.approx(180)
    with pytest.raises(UserError, match=r"3 min in t180\.csv and 10 min in t600\.csv"):
        measured(tmp_path, HEADER, rows, "temperature")


def test_amplitudes_in_different_units_are_refused_unless_z_scored(tmp_path):
    random = np.random.default_rng(0)
    paths = [_cohorts.write_pulses(tmp_path / name, random, 0.5) for name in "ab"]
    paths[1].write_text(paths[1].read_text().replace("/NU", "/mV"))
    rows = [(path.name, path.stem, "x") for path in paths]
    assert len(measured(tmp_path, HEADER, rows, "diabetes").cases) == 2
    with pytest.raises(UserError, match="keep one unit"):
        measured(tmp_path, HEADER, rows)


def test_the_hrv_measures_are_tested_as_far_as_the_recordings_are_long_enough(tmp_path, bedside):
    random, rows = np.random.default_rng(0), []
    for index, amplitude in enumerate(random.normal(np.repeat([30, 15], 5), 1)):
        intervals = toned(random, tones={"hf": (0.25, amplitude)})
        np.savetxt(tmp_path / f"{index}.txt", intervals + random.normal(0, 2, len(intervals)))
        rows.append((f"{index}.txt", index, "ab"[index // 5]))
    found = compare(measured(tmp_path, HEADER, rows))
    for name in ("hf", "hf_lomb"):
        (test,) = rows_with(found.tests, test="t", measure=name)
        assert abs(test.estimate) == pytest.approx((30**2 - 15**2) / 2, rel=0.1)
        assert test.p_corrected < 0.001
    assert rows_with(found.tests, measure="sdann") == []
    command = "cohort", next(tmp_path.glob("*.csv")), "--no-report", "--jobs", "1"
    assert "LF/HF" not in bedside(*command, "--preset", "cirrhosis").out
    assert "HF" in bedside(*command, "--preset", "cirrhosis", "--primary", "hf").out
