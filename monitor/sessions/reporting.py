"""Have a session's report written beside its file, while the session goes on."""

import itertools
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import UserError
from acquisition.files import ReadOptions
from monitor.model.settings import Settings


@dataclass(frozen=True, slots=True)
class ReportRequest:
    """Analyse the file at `path` with these `options` and `settings`, and write the `page`.

    A file that is still growing is first given a moment to reach `until_s` seconds.
    """

    path: Path
    options: ReadOptions | None
    settings: Settings
    page: Path
    until_s: float


def write_in_background(
    path: Path, options: ReadOptions | None, settings: Settings, until_s: float = 0.0
) -> Future[Path]:
    """Return the page of the report on the file at `path`, to come. No earlier one is replaced.

    `options`, `settings` and `until_s` are as in a `ReportRequest`. A failure is a `UserError`.
    """
    done = Future[Path]()

    def work() -> None:
        try:
            request = ReportRequest(path, options, settings, _free_page(path), until_s)
            _run(request)
        except (UserError, OSError) as error:
            done.set_exception(UserError(str(error)))
        else:
            done.set_result(request.page)

    # Not a daemon: a report that was asked for is finished, even if the window closes.
    threading.Thread(target=work, name="report", daemon=False).start()
    return done


def _run(request: ReportRequest) -> None:
    command = [sys.executable, "-P", "-m", "monitor.report.background"]
    environment = os.environ | {
        "PYTHONIOENCODING": "utf-8",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    ended = subprocess.run(
        command, input=pickle.dumps(request), capture_output=True, env=environment, check=False
    )
    if ended.returncode:
        lines = ended.stderr.decode(errors="replace").splitlines()
        raise UserError(lines[-1] if lines else f"its process ended with {ended.returncode}")


def _free_page(path: Path) -> Path:
    path = path.absolute()
    folder = path.parent if os.access(path.parent, os.W_OK) else Path.cwd()
    stems = (f"{path.stem}-report" + f"-{n}" * (n > 1) for n in itertools.count(1))
    return next(
        folder / f"{stem}.html"
        for stem in stems
        if not (folder / f"{stem}.html").exists() and not (folder / f"{stem}-files").exists()
    )
