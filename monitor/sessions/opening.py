"""A session that is being opened in the background, so that a window need not wait for it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from monitor.engine.compiling import Progress
from monitor.sessions.compilation import CompileProgress
from monitor.sessions.view import Session


class Opening:
    """Calls `open_session` with a function that is told of any compiling. It delays no exit."""

    def __init__(self, open_session: Callable[[Progress], Session]) -> None:
        self.session: Future[Session] = Future()
        self.progress: CompileProgress | None = None
        self._known = threading.Event()
        threading.Thread(target=self._work, args=[open_session], daemon=True).start()

    def wait_unless_compiling(self) -> None:
        """Wait until the session is open or has failed, or until it has to compile."""
        while not self._known.wait(0.1):  # On Windows, Ctrl-C cannot end a wait without a limit.
            pass

    def close(self) -> None:
        """Close the session, now or when it has opened."""
        self.session.add_done_callback(lambda s: None if s.exception() else s.result().close())

    def _work(self, open_session: Callable[[Progress], Session]) -> None:
        try:
            self.session.set_result(open_session(self._note))
        except Exception as error:
            self.session.set_exception(error)
        self._known.set()

    def _note(self, title: str, done: int, total: int) -> None:
        if title:
            self.progress = CompileProgress(title, done, total)
            self._known.set()
