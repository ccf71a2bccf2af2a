"""What can be done to the beats, the instant or the stretches that are picked in a replay."""

import functools

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from monitor.dashboard.scene import Pick, Scene
from monitor.dashboard.widgets import Elided, button, row
from monitor.dashboard.wording import timestamp
from monitor.model.edits import Action
from monitor.model.values import Verdict

EDITS = {
    Action.REJECT: ("Reject", "X", "Leave out the intervals on both sides. They keep their places"),
    Action.ACCEPT: ("Accept", "Y", "Count both intervals, whatever screening says"),
    Action.REMOVE: ("Not a beat", "Del", "Remove it, so that its two intervals become one"),
    Action.ADD: ("Add a beat here", "I", "Put in a beat that was missed"),
    Action.EXCLUDE: ("Exclude", "E", "Make a gap of it, which no pair spans"),
}
"""Each edit's title, key and meaning."""


class EditBar(QWidget):
    """Offers the edits that suit the pick. It is hidden while there is none."""

    asked = Signal(object)
    """The `Action` whose button was pressed."""
    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._pick: Pick | None = None
        self._verdict = ""
        self.caption = Elided(role="")
        self.buttons = {
            action: button(f"{text} ({key})", functools.partial(self.asked.emit, action), tip)
            for action, (text, key, tip) in EDITS.items()
        }
        done = button("Done", self.dismissed.emit, "Stop editing (Esc)")
        self.setLayout(row((self.caption, 1), *self.buttons.values(), done, gap=3))
        self.hide()

    def present(self, scene: Scene) -> None:
        """Follow the pick."""
        pick = scene.selection.pick if scene.view.playback else None
        verdict = _verdict(scene, pick) + _edit(scene, pick) if pick else ""
        if (pick, verdict) == (self._pick, self._verdict):
            return
        self._pick, self._verdict = pick, verdict
        self.setVisible(pick is not None)
        if pick is None:
            return
        when = f"{pick.channel} at {timestamp(scene.view.info, pick.time)}"
        count, length_s = 1 + len(pick.more_s), sum(end - start for start, end in pick.stretches)
        if pick.more_s:
            what = "beats" if pick.is_beat else f"stretches, {length_s:,.0f} s in all"
            caption = f"{count:,} {what}. The first is in {when}."
        elif pick.is_beat:
            caption = f"Beat in {when}.{verdict} Drag it to move it; scroll to zoom."
        elif pick.until_s is None:
            caption = f"{when}. Click a beat to edit it, or drag over a stretch."
        else:
            caption = f"{when}, for {length_s:,.2f} s."
        self.caption.set_full_text(caption)
        for action, each in self.buttons.items():
            each.setVisible(action in pick.actions)


def _verdict(scene: Scene, pick: Pick) -> str:
    """Say what screening made of the interval that a picked beat ends."""
    for trace in scene.view.traces:
        if trace.channel.name == pick.channel:
            for code in trace.intervals.between(pick.time - 1e-6, pick.time + 1e-6).verdict:
                if code == Verdict.ACCEPTED:
                    return " Its interval counts."
                return f" Its interval is left out: {Verdict(code).reason}."
    return ""


def _edit(scene: Scene, pick: Pick) -> str:
    edited = scene.view.edited.get(pick.channel)
    if edited is None or (edit := edited.at(pick.time)) is None:
        return ""
    return f" Edit: {edit.action}{f', by {edit.by}' * bool(edit.by)}."
