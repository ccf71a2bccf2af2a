"""What can be done to the beat, instant or stretch that is picked in a replay's waveform."""

import functools

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from monitor.dashboard.scene import Pick, Scene
from monitor.dashboard.widgets import Elided, button, row
from monitor.dashboard.wording import timestamp
from monitor.model.edits import Action, Edit
from monitor.model.values import Verdict

_BUTTONS = {
    Action.REJECT: ("Reject", "Leave out the intervals on both sides. They keep their places."),
    Action.ACCEPT: ("Accept", "Count both intervals, whatever screening says."),
    Action.REMOVE: ("Not a beat", "Remove it, so that its two intervals become one."),
    Action.ADD: ("Add a beat here", "Put in a beat that was missed."),
    Action.EXCLUDE: ("Exclude this stretch", "Make a gap of it, which no pair spans."),
}


class EditBar(QWidget):
    """Offers the edits that suit the pick. It is hidden while there is none."""

    edited = Signal(Edit)
    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._pick: Pick | None = None
        self._verdict = ""
        self.caption = Elided(role="")
        self.buttons = {
            action: button(text, functools.partial(self._edit, action), tip)
            for action, (text, tip) in _BUTTONS.items()
        }
        done = button("Done", self.dismissed.emit, "Stop editing (Esc)")
        self.setLayout(row((self.caption, 1), *self.buttons.values(), done, gap=3))
        self.hide()

    def present(self, scene: Scene) -> None:
        """Follow the pick."""
        pick = scene.selection.pick if scene.view.playback else None
        verdict = _verdict(scene, pick) if pick else ""
        if (pick, verdict) == (self._pick, self._verdict):
            return
        self._pick, self._verdict = pick, verdict
        self.setVisible(pick is not None)
        if pick is None:
            return
        when = f"{pick.channel} at {timestamp(scene.view.info, pick.time)}"
        if pick.is_beat:
            offered = {Action.REJECT, Action.ACCEPT, Action.REMOVE}
            caption = f"Beat in {when}.{verdict} Drag it to move it; scroll to zoom."
        elif pick.until_s is None:
            offered = {Action.ADD}
            caption = f"{when}. Click a beat to edit it, or drag over a stretch."
        else:
            offered = {Action.EXCLUDE}
            caption = f"{when}, for {pick.until_s - pick.time:.2f} s."
        self.caption.set_full_text(caption)
        for action, each in self.buttons.items():
            each.setVisible(action in offered)

    def _edit(self, action: Action) -> None:
        if pick := self._pick:
            until_s = pick.until_s if action is Action.EXCLUDE else None
            self.edited.emit(Edit(action, pick.channel, pick.time, until_s))


def _verdict(scene: Scene, pick: Pick) -> str:
    """Say what screening made of the interval that a picked beat ends."""
    for trace in scene.view.traces:
        if trace.channel.name == pick.channel:
            for code in trace.intervals.between(pick.time - 1e-6, pick.time + 1e-6).verdict:
                if code == Verdict.ACCEPTED:
                    return " Its interval counts."
                return f" Its interval is left out: {Verdict(code).reason}."
    return ""
