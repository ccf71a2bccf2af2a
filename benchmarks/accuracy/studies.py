"""The published studies on public recordings, and the cohort statistics on simulated subjects."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.accuracy import _cohorts
from benchmarks.harness import data, show
from monitor import Settings, analyze, open_source
from monitor.cohort import compare, inference, measure_cohort, read_manifest
from monitor.cohort.anova import Anova
from monitor.cohort.survival import cox
from monitor.presets.preset import load_preset
from monitor.studies.run import run_study

EXAMPLES = Path(__file__).parents[2] / "examples"
OWN_FACTORS = np.arange(0.9, 1.51, 0.05)
POOL, GROUP, COHORTS = 150, 15, 400
SURVIVORS, SURVIVAL_POOL, SURVIVAL_COHORTS = 75, 400, 200


def measured(manifest, folder, preset, by_label=False, **settings):
    settings = dataclasses.replace(load_preset(preset).apply(Settings()), **settings)
    return measure_cohort(read_manifest(manifest, folder=folder), settings, by_label=by_label)


def heart_failure():
    folder = data("rr_cohorts")
    for screening in ("labels", "auto"):
        print(f"  Thakre and Smith, with screening '{screening}'")
        manifest, is_published = EXAMPLES / "thakre-smith.csv", screening == "labels"
        found = compare(measured(manifest, folder, "heart-failure", screening=screening))
        fits = {(q.group, q.length): q for q in found.quadratics if q.measure == "sd1_sd2"}
        errors = [abs(v.error_percent) for v in found.published if v.measure != "ratio_curvature"]
        least_p = min(fit.p for (group, _), fit in fits.items() if group == "heart failure")
        figures = [
            ("Table 1: mean error, largest", f"{np.mean(errors):.1f}%, {max(errors):.1f}%"),
            ("heart failure: least p of the k² term at any length", f"{least_p:.3f}"),
        ]
        targets = [("mean at most 7%", np.mean(errors) <= 7), ("above 0.05", least_p > 0.05)]
        for value in found.published:
            if value.measure == "ratio_curvature":
                fit = fits[value.group, value.length]
                what = f"{value.group}: k² term at {value.length:,}, p, p of own terms"
                figures.append((what, f"{fit.square:.5f}, {fit.p:.1g}, {fit.p_subjects:.1g}"))
                met = bool(abs(fit.square / value.published - 1) <= 0.05)
                targets.append((f"{value.published} ± 5%", met) if value.group == "normal" else ())
        for figure, target in zip(figures, targets, strict=True):
            show(*figure, *(target if is_published else ()))
        sd1 = [v.mean for v in found.published if (v.measure, v.length) == ("sd1_lag1", 50_000)]
        show("SD1 at 50,000: normal, heart failure", "{:.1f}, {:.1f} ms".format(*sd1))


def sleep():
    print("  Sleep")
    cohort = measured(EXAMPLES / "sleep.csv", data("slpdb"), "sleep", by_label=True)
    found = compare(cohort)
    for measure in ("ratio_mean", "sd2_sd1.windows_mean"):
        (t,) = (t for t in found.tests if (t.test, t.measure) == ("paired_t", measure))
        show(f"{measure}: paired means of REM, NREM", f"{t.mean_against:.2f}, {t.mean:.2f}")
        show("  subjects higher in REM, paired p", f"{t.n - t.higher} of {t.n}, {t.p:.3f}")
    for each in found.thresholds:
        pooled = each.sensitivity, each.specificity, each.roc_area
        show(
            f"{each.threshold}: sensitivity, specificity, ROC area",
            ", ".join(f"{v:.2f}" for v in pooled),
        )
        spread = f"{each.subjects_mean:.2f} ({each.low:.2f}–{each.high:.2f}), {each.worst:.2f}"
        show("  subjects' balanced accuracy (95% CI), the worst", spread)
    show("own, with the factor chosen on the other subjects", f"{held_out_accuracy(cohort):.2f}")


def held_out_accuracy(cohort):
    """Score each subject with the own threshold's factor that suits all the others best."""
    factor, above = cohort.preset.threshold.own_factor, {}
    for case in cohort.cases:
        over_median = [o.scores / o.own_threshold * factor for o in case.observations]
        shares = (np.concatenate(over_median)[:, None] > OWN_FACTORS).mean(axis=0)
        above.setdefault(case.subject, {})[case.condition] = shares
    table = np.array([(s["REM"] + 1 - s["NREM"]) / 2 for s in above.values() if len(s) == 2])
    return np.mean([row[(table.sum(axis=0) - row).argmax()] for row in table])


def other_presets():
    print("  The other presets, on recordings of other patients")
    for name, folder, figure in (
        ("cirrhosis", "mitdb", "sd2_lag1"),
        ("diabetes", "bidmc", "ssr"),
        ("asthma", "bidmc", "r_lag3"),
    ):
        preset = load_preset(name)
        values = np.array([
            run_study(analyze(open_source(path), preset.apply(Settings())), preset).figure(figure)
            for path in sorted(data(folder).glob("*.hea"))
        ])  # fmt: skip
        given = f"{np.isfinite(values).sum()} of {len(values)}, {np.nanmedian(values):.3g}"
        show(f"{name} on {folder}: records with a result, median {figure}", given)


def pool(folder, preset, measure, write, strengths):
    """Return the curves of one simulated subject for each strength."""
    random = np.random.default_rng(0)
    rows = (f"{write(folder / f's{n}', random, each).name},,\n" for n, each in enumerate(strengths))
    (folder / "pool.csv").write_text("file,subject,group\n" + "".join(rows))
    cohort = measured(folder / "pool.csv", folder, preset)
    assert not cohort.failures, cohort.failures
    return cohort.values[cohort.family(measure)]


def share_found(well, ill, random):
    """Return how often each of four tests finds a difference between two groups drawn at random."""
    found = []
    for _ in range(COHORTS):
        order = random.permutation(POOL)
        a, b = well[order[:GROUP]], ill[order[-GROUP:]]
        anova = [each.p for each in Anova({"a": a, "b": b}).effects() if each.effect == "group"]
        by_lag = [test.p for test in map(inference.welch_t, a.T, b.T)]
        found.append([*anova, min(by_lag), min(inference.corrected(by_lag, "holm"))])
    return ", ".join(f"{share:.0%}" for share in (np.array(found) < 0.05).mean(axis=0))


def simulated_groups(folder):
    print(f"  Share of {COHORTS} simulated cohorts of {GROUP} + {GROUP} with p < 0.05, by:")
    print("  ANOVA as published, ANOVA by subject, t at any lag, the same after Holm's correction")
    random = np.random.default_rng(1)
    for preset, measure, write, well, ill, spread in (
        ("asthma", "r", _cohorts.write_breathing, 0.1, 0.3, 0.1),
        ("temperature", "r", _cohorts.write_temperatures, 0.85, 0.75, 0.04),
        ("diabetes", "sd1_sd2", _cohorts.write_pulses, 0.5, 0.28, 0.08),
    ):
        a, b = (
            pool(
                folder, preset, measure, write, random.normal(mean, spread, POOL).clip(-0.97, 0.97)
            )
            for mean in (well, ill)
        )
        show(f"{preset}: no effect", share_found(a, a, random))
        show(f"{preset}: {well} against {ill}, SD {spread}", share_found(a, b, random))


def simulated_survival(folder):
    print(f"  Cox for SD2 at lag 1 in {SURVIVAL_COHORTS} simulated cohorts of {SURVIVORS}:")
    print("  p < 0.05 alone, adjusted for a score; mean adjusted ratio; its CI holds the truth")
    random = np.random.default_rng(2)
    scores = random.normal(0, 4, SURVIVAL_POOL)
    sds_ms = (30 - 1.5 * scores + random.normal(0, 8, SURVIVAL_POOL)).clip(5, 60)
    sd2_ms = pool(folder, "cirrhosis", "sd2", _cohorts.write_intervals, sds_ms)[:, 0]
    for ratio in (1.0, 0.96):
        log_hazards = 0.2 * scores + np.log(ratio) * (sds_ms * np.sqrt(1.8) - 40)
        found = []
        for _ in range(SURVIVAL_COHORTS):
            drawn = random.permutation(SURVIVAL_POOL)[:SURVIVORS]
            outcomes = np.array([_cohorts.follow_up(random, each) for each in log_hazards[drawn]])
            alone, adjusted = (
                cox(sd2_ms[drawn], outcomes, scores[drawn, None][:, :count], 1, "ms")
                for count in (0, 1)
            )
            holds = adjusted.low < ratio < adjusted.high
            found.append([alone.p < 0.05, adjusted.p < 0.05, adjusted.estimate, holds])
        shares = "{:.0%}, {:.0%}; {:.3f}; {:.0%}".format(*np.mean(found, axis=0))
        show(f"cirrhosis: true hazard ratio {ratio} per ms", shares)


def run():
    with tempfile.TemporaryDirectory() as name:
        simulated_groups(Path(name))
        simulated_survival(Path(name))
    heart_failure()
    sleep()
    other_presets()
