"""Lines of text under the plots, which say how far their figures can be trusted."""

from PySide6.QtCore import QPointF, QRectF

from monitor.dashboard.canvas import Canvas
from monitor.dashboard.panel import Panel
from monitor.dashboard.scene import Scene
from monitor.dashboard.theme import TEXT_PX
from monitor.model.evidence import BANDS_MEANING
from monitor.model.usual import FEWEST_APART, USUAL_MEANING

_HEIGHT_PX = 17


class _Remark(Panel):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.setFixedHeight(_HEIGHT_PX)

    def say(self, scene: Scene) -> tuple[str, str]:
        """Return the text and its colour."""
        raise NotImplementedError

    def draw(self, canvas: Canvas, scene: Scene) -> None:
        canvas.text(QRectF(self.rect()), *self.say(scene), size_px=TEXT_PX)


class CurvesRemark(_Remark):
    """Why the window is doubtful, or else whether it differs from the baseline."""

    def __init__(self) -> None:
        super().__init__("Verdict on the window")

    def depends_on(self, scene: Scene) -> object:
        return scene.window and scene.window.evidence, scene.doubts, scene.baseline

    def say(self, scene: Scene) -> tuple[str, str]:
        if scene.doubts:
            return f"Doubtful: {scene.doubts.words}", scene.ink.warning
        if change := scene.change:
            return change.summary, scene.ink.text if change.differs else scene.ink.muted
        return "", scene.ink.muted

    def tip(self, at: QPointF, scene: Scene) -> str:
        verdict = scene.window.verdict.sentence if scene.window else ""
        change = f"Against the baseline: {scene.change.sentence}" if scene.change else ""
        return "\n".join(filter(None, (verdict, change, BANDS_MEANING)))


class TrendRemark(_Remark):
    """Where the newest step lies against the patient's usual range."""

    def __init__(self) -> None:
        super().__init__("The usual range")

    def depends_on(self, scene: Scene) -> object:
        return scene.trended_steps, scene.measure, scene.lag, scene.trended_baseline

    def say(self, scene: Scene) -> tuple[str, str]:
        trend, measure = scene.trended_steps, scene.measure
        if trend is None:
            return "", scene.ink.muted
        if scene.usual is None:
            return f"A usual range needs {FEWEST_APART} earlier windows", scene.ink.muted
        if trend.doubtful_at(measure, scene.lag)[-1]:
            return "The newest window is doubtful", scene.ink.muted
        newest = trend.measure(measure, scene.lag)[-1]
        sentence = scene.usual.sentence(newest, scene.lag, subject=scene.trended.label)
        return sentence.removesuffix("."), scene.ink.muted

    def tip(self, at: QPointF, scene: Scene) -> str:
        return "\n".join(filter(None, (self.say(scene)[0], USUAL_MEANING)))
