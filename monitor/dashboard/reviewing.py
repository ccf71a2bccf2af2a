"""Picking beats and stretches in a replay, and editing them."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from kernels.arrays import Floats
from monitor.dashboard.analysis import AnalysisPanel
from monitor.dashboard.replay_controls import Replay
from monitor.dashboard.scene import AFTER_S, Pick, Scene
from monitor.dashboard.shape_strip import ODD, RUNS
from monitor.dashboard.status import StatusLine
from monitor.dashboard.wording import number
from monitor.model.edits import Action, Edit
from monitor.model.series import SERIES
from monitor.model.signals import SIGNALS
from monitor.sessions.replay.groups import Groups
from monitor.sessions.review.doubts import Place, doubtful_places

# A place with no more values than this is one odd beat, with the intervals on its two sides.
_MOST_OF_A_BEAT = 2
_MARGIN_S = 0.01


class Reviewing:
    """Turns clicks and keys into picks, and picks into edits."""

    def __init__(self, replay: Replay, analysis: AnalysisPanel, status: StatusLine, scene: Scene):
        self._replay, self._analysis, self._status, self._scene = replay, analysis, status, scene
        self._strip = analysis.review.shapes
        self._groups: dict[str, Future[Groups]] = {}
        self._of_cards: Pick | None = None
        self._seen: dict[str, list[Place]] = {}
        self._back = 0
        review = analysis.review
        for plot in (analysis.trend, analysis.heat_map, review.tachogram):
            plot.stretch_chosen.connect(self.pick_stretch)
        for each in (analysis.return_map, review.map):
            each.beats_chosen.connect(self.pick_beats)
        review.doubt_asked.connect(self.go_to_doubt)
        self._strip.clicked.connect(self.toggle_group)

    def present(self, scene: Scene) -> None:
        """Follow the scene. The beats are grouped when their cards are first on show."""
        self._scene, strip = scene, self._strip
        if scene.selection.pick is not self._of_cards:
            strip.chosen = frozenset()
        if strip.isVisible() and (channel := scene.channel):
            if channel.name not in self._groups:
                self._groups[channel.name] = self._replay.groups(channel)
            strip.groups, strip.note = None, "Grouping the beats by shape…"
            if (coming := self._groups[channel.name]).done():
                if error := coming.exception():
                    strip.note = f"The beats cannot be grouped: {error}"
                else:
                    strip.groups, strip.note = coming.result(), "No waveform to group by shape"

    def pick(self, pick: Pick | None) -> None:
        """Hold the replay, with this picked."""
        self._replay.pause()
        self._analysis.choose(pick=pick)

    def pick_stretch(self, start_s: float, end_s: float) -> None:
        """Pick a stretch of the series' channel, and show its start."""
        if (channel := self._scene.channel) and end_s > start_s:
            self._show(Pick(channel.name, start_s, until_s=end_s))

    def pick_beats(self, times: Floats) -> None:
        """Pick the beats of the series' channel at these times, and show the first."""
        if (channel := self._scene.channel) and len(times):
            first, *more = np.unique(times).tolist()
            self._show(Pick(channel.name, first, is_beat=True, more_s=tuple(more)))
        else:
            self.pick(None)

    def toggle_group(self, place: int) -> None:
        """Add a card's beats to the pick, or take them out. Runs and shapes do not mix."""
        strip, channel = self._strip, self._scene.channel
        if strip.groups is None or channel is None:
            return
        chosen = (strip.chosen & {RUNS} if place == RUNS else strip.chosen - {RUNS}) ^ {place}
        if place == ODD:
            odd = frozenset(range(1, len(strip.groups.shapes)))
            chosen = frozenset() if strip.chosen == odd else odd
        if RUNS in chosen:
            starts, ends = zip(*strip.groups.runs, strict=True)
            self._show(Pick(channel.name, starts[0], False, ends[0], starts[1:], ends[1:]))
        else:
            self.pick_beats(np.concatenate([[], *(strip.groups.shapes[n].time for n in chosen)]))
        strip.chosen, self._of_cards = frozenset(chosen), self._analysis.selection.pick

    def step(self, by: int) -> None:
        """Pick the beat after the picked one, or for −1 the one before. At first, the newest."""
        scene, pick = self._scene, self._analysis.selection.pick
        name = pick.channel if pick else scene.channel.name if scene.channel else ""
        for trace in (each for each in scene.view.traces if each.channel.name == name):
            from_s = pick.time if pick else np.inf
            ahead = trace.event_s[(trace.event_s - from_s) * (by if pick else -1) > _MARGIN_S]
            if len(ahead):
                self._show(Pick(name, float(ahead[0 if pick and by > 0 else -1]), is_beat=True))

    def go_to_doubt(self, direction: int) -> None:
        """Show the weightiest doubtful place that has not been seen, or go back among those."""
        scene = self._scene
        seen = self._seen.setdefault(scene.name, [])
        if direction < 0 or self._back > 0:
            self._back = min(max(self._back - direction, 0), max(len(seen) - 1, 0))
            if seen:
                self._show_place(seen[-1 - self._back], "Seen before")
        elif places := self._unseen(seen):
            seen.append(places[0])
            self._show_place(places[0], f"{len(places) - 1:,} more to see")
        else:
            self._status.reply("No other beat or stretch is doubtful.")

    def act(self, action: Action) -> None:
        """Make an edit of all that is picked, if the `action` suits it."""
        pick = self._analysis.selection.pick
        if pick is None or action not in pick.actions:
            self._status.reply(f"Nothing is selected to {action}.")
        elif action is Action.EXCLUDE:
            first = Edit(action, pick.channel, pick.time, pick.until_s)
            self.edit(replace(first, more_s=pick.more_s, more_to_s=pick.more_to_s))
        elif times := self._beats_in(pick):
            self.edit(Edit(action, pick.channel, times[0], more_s=tuple(times[1:])))
        else:
            self._status.reply("There is no beat in this stretch.")

    def edit(self, edit: Edit) -> None:
        """Save an edit. A single beat stays picked, to show what became of it."""
        self._replay.edit(edit)
        is_over = edit.action in (Action.REMOVE, Action.EXCLUDE) or edit.more_s
        beat = Pick(edit.channel, edit.time if edit.to_s is None else edit.to_s, is_beat=True)
        self._analysis.choose(pick=None if is_over else beat)
        if edit.more_s:
            things = "stretches" if edit.action is Action.EXCLUDE else "beats"
            self._status.reply(f"One edit of {len(edit.places):,} {things}. Ctrl+Z takes it back.")

    def _beats_in(self, pick: Pick) -> Sequence[float]:
        if not pick.stretches:
            return pick.time, *pick.more_s
        scene = self._scene
        channel = next(each for each in scene.channels if each.name == pick.channel)
        names = [each.name for each in scene.series_from(channel) if len(each.needs) == 1]
        values = next(
            (scene.view.values[name] for name in names if name in scene.view.values), None
        )
        parts = (values.between(*each).time for each in pick.stretches) if values else ()
        return [time for part in parts for time in part.tolist()]

    def _unseen(self, seen: list[Place]) -> list[Place]:
        scene = self._scene
        if scene.window is None:
            return []
        values = scene.values
        decided = scene.edited.near(values.time)
        if SERIES[scene.name].of_intervals:  # An edit of a beat is also of the next interval.
            decided[1:] |= decided[:-1].copy()
        for place in seen:
            decided[values.time.searchsorted(place.first_s) :][: place.values] = True
        return doubtful_places(values, scene.window.window, scene.max_lag, decided)

    def _show_place(self, place: Place, remark: str) -> None:
        if (channel := self._scene.channel) is None:
            return
        if place.values <= _MOST_OF_A_BEAT:
            self._show(Pick(channel.name, place.first_s, is_beat=True))
        else:
            ends = place.first_s - _MARGIN_S, place.last_s + _MARGIN_S
            self._show(Pick(channel.name, ends[0], until_s=ends[1]))
        what = f"Odd values that count here: {place.counted}"
        what = what if place.counted else "Screening has left out the odd values here"
        self._status.reply(
            f"{what}. They move SD1 by about {number(100 * place.effect, 2)}%. {remark}."
        )

    def _show(self, pick: Pick) -> None:
        """Pick, and bring the pick's start into the waveforms."""
        self.pick(pick)
        channel = next(each for each in self._scene.channels if each.name == pick.channel)
        lead_s = AFTER_S if pick.is_beat else max(0.8 * self._scene.selection.span_s, AFTER_S)
        self._replay.seek(pick.time + lead_s * SIGNALS[channel.kind].slowness)
