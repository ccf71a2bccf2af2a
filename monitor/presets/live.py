"""A preset's figures, step by step as a series grows."""

import math
from collections.abc import Sequence

import numpy as np

from acquisition.source import Channel
from kernels.arrays import Floats
from monitor.lags.curves import SlidingCurves
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.settings import Settings
from monitor.model.snapshot import Figure
from monitor.model.update import FigureSteps, Update
from monitor.model.verdict import NO_DOUBT
from monitor.presets import notes
from monitor.presets.blocks import FigureRule
from monitor.presets.preset import parse_preset
from monitor.presets.recent import RecentSteps
from monitor.presets.selection import ROUNDING_S, admitted
from monitor.presets.takes import OF_ONE_WINDOW, OF_THE_STRETCH, OVER_STEPS
from monitor.presets.windows import StudyWindow, figure_from, figure_of, lags_needed

# Shares and the patient's own threshold look back this far: a whole night, but not the one before.
NIGHT_S = 12 * 3600.0


class StudyFigures:
    """The figures of the preset in `settings`. They keep the window that they began with."""

    def __init__(self, channels: Sequence[Channel], settings: Settings, start_s: float) -> None:
        if settings.preset is None:
            raise ValueError("the settings have no preset")
        self._preset = preset = parse_preset(settings.preset)
        self._start_s = self._settled_s = start_s
        self._window = StudyWindow(preset, settings, start_s, lags_needed(preset, settings))
        self._channel = SERIES[preset.series].channel_among(channels)
        self._settings = settings
        self._stretch_s = NIGHT_S
        if preset.select.seconds:
            # Look back over as many steps as one of the study's stretches holds offline.
            window = self._window.window
            self._stretch_s = max(preset.select.seconds - (window.seconds or 0.0), window.step_s)
        self._recent: dict[tuple[str, int, bool], RecentSteps] = {}
        self._unexpected_s = -math.inf
        self._latest: list[float] | None = None
        self._current: tuple[Figure, ...] | None = None

    def push(self, update: Update) -> tuple[FigureSteps, ...]:
        """Return the figures at each step that this update completes."""
        for news in update.series:
            if news.name == self._preset.series and self._preset.figures:
                values = admitted(news.values, self._preset.select, news.name, self._start_s)
                self._settled_s = news.settled_s
                if len(times := notes.unexpected(news.name, values)):
                    self._unexpected_s, self._current = float(times[-1]), None
                if self._latest is None and len(values):
                    self._current = None
                if len(steps := self._window.extend(values, news.settled_s)):
                    return self._step(steps)
        return ()

    def current(self) -> tuple[Figure, ...]:
        """Return each figure as it stood at the last step, or provisionally before the first."""
        if self._current is None:
            values = self._latest or self._provisional()
            self._current = tuple(map(self._shown, self._preset.figures, values))
        return self._current

    def _provisional(self) -> list[float]:
        """Read the window while it fills, which can take a day. Alarms never see these values."""
        so_far = self._window.so_far(self._settled_s)
        return [
            float(figure_from(*so_far, rule)) if so_far and rule.take in OF_ONE_WINDOW else math.nan
            for rule in self._preset.figures
        ]

    def _step(self, steps: SlidingCurves) -> tuple[FigureSteps, ...]:
        rules, threshold = self._preset.figures, self._preset.threshold
        columns: dict[str, Floats] = {}
        sharing: dict[tuple[str, int, bool], list[FigureRule]] = {}
        for rule in rules:
            if rule.take in OF_ONE_WINDOW:
                columns[rule.name] = np.array(figure_of(steps, rule))
            else:
                key = rule.measure, rule.lag, rule.take in OF_THE_STRETCH
                sharing.setdefault(key, []).append(rule)
        for key, group in sharing.items():
            if key not in self._recent:
                self._recent[key] = RecentSteps(
                    (self._stretch_s if key[2] else NIGHT_S) - ROUNDING_S
                )
            recent, rows = self._recent[key], []
            for step in zip(steps.time.tolist(), figure_of(steps, group[0]).tolist(), strict=True):
                recent.push(*step)
                levels = threshold.levels(recent.median()) if threshold else {}
                rows.append([OVER_STEPS[rule.take](recent, levels) for rule in group])
            columns.update(zip((rule.name for rule in group), np.array(rows).T, strict=True))
        self._latest, self._current = [float(columns[rule.name][-1]) for rule in rules], None
        doubts = self._window.doubts
        return tuple(
            FigureSteps(
                r.name, steps.time, columns[r.name], doubts & ~MEASURES[r.measure].despite > 0
            )
            for r in rules
        )

    def _shown(self, rule: FigureRule, value: float) -> Figure:
        preset, channel, window = self._preset, self._channel, self._window.window
        if channel is None:
            needs = f"Needs {SERIES[preset.series].described_needs}."
            return Figure(rule.name, rule.title, "", value, needs)
        lag_s = notes.lag_seconds(channel, self._settings)
        remarks = [
            notes.lag_warning(preset, lag_s)
            or notes.published_note(preset.published, rule.name, window.count),
            notes.gain_warning(preset.series, channel),
        ]
        if rule.lag > self._settings.max_lag:
            remarks = [f"Needs lags up to {rule.lag}."]
        elif self._latest is None:
            state = "Waiting for" if math.isnan(value) else "Provisional until the end of"
            remarks = [f"{state} the first {window}."]
        elif math.isnan(value):
            remarks = ["Too few usable values in the window."]
        doubts = NO_DOUBT
        if not math.isnan(value):
            doubts = self._window.newest_doubts(self._settled_s) & ~MEASURES[rule.measure].despite
            remarks += [f"Doubtful: {doubts.words}."] * bool(doubts)
        held_s = window.seconds or (window.count or 0) * (lag_s or 0.0)
        if self._settled_s - self._unexpected_s < held_s:
            remarks.append(notes.unexpected_warning(preset.series, "Some readings"))
        unit = notes.analysed_unit(preset, SERIES[preset.series].unit or channel.unit)
        title, note = notes.figure_title(rule, lag_s), " ".join(filter(None, remarks))
        return Figure(rule.name, title, notes.figure_unit(rule, unit), value, note, bool(doubts))
