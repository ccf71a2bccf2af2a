"""Prometheus metrics and a health check, over HTTP. Neither names a patient."""

import json
import logging
import socket
import socketserver
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from http.server import BaseHTTPRequestHandler

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from acquisition.errors import UserError
from monitor.daemon.ledger import BedRecord
from monitor.daemon.outbox import Outbox
from monitor.daemon.worker_process import SILENT_S
from monitor.model.alarm import Priority
from monitor.model.measures import Group, measures_in
from monitor.ward.tiles import or_nan

USUAL_PORT = 9464

_log = logging.getLogger(__name__)


def is_up(bed: BedRecord) -> bool:
    """Return whether a bed has sent a snapshot lately."""
    return time.monotonic() - bed.snapshot_at < SILENT_S + bed.config.snapshot_every_s


class Metrics(Collector):
    """Reads the supervisor's figures when it is scraped."""

    def __init__(self, beds: Mapping[str, BedRecord], outboxes: Sequence[Outbox]) -> None:
        self._beds, self._outboxes = beds, outboxes

    def collect(self) -> Iterator[Metric]:
        yield from self._of_beds()
        yield from self._of_signals()
        for kind, name, field, about in (
            (GaugeMetricFamily, "outbox_waiting", "waiting", "Alarm messages not yet delivered"),
            (CounterMetricFamily, "delivered", "delivered", "Alarm messages delivered"),
            (CounterMetricFamily, "delivery_failures", "failures", "Tries that failed"),
            (CounterMetricFamily, "given_up", "given_up", "Alarm messages never delivered"),
        ):
            family = kind(f"bedside_{name}", about, labels=["output"])
            for outbox in self._outboxes:
                family.add_metric([outbox.name], getattr(outbox, field))
            yield family

    def _of_beds(self) -> Iterator[Metric]:
        up = _gauge("bed_up", "Whether the bed is being analysed")
        recording = _gauge("recording", "Whether the bed is being recorded")
        late = _gauge("late_seconds", "How overdue the bed's latest turns were")
        showing = _gauge("alarms_showing", "Alarms that are active or latched", "priority")
        raised = CounterMetricFamily("bedside_alarms_raised", "Alarms raised", labels=["bed"])
        for name, bed in self._beds.items():
            up.add_metric([name], is_up(bed))
            recording.add_metric([name], bed.status.recording is not None)
            raised.add_metric([name], bed.raised)
            if bed.snapshot:
                late.add_metric([name], bed.snapshot.late_s)
            counts = Counter(alarm.priority for alarm in bed.alarms)
            for priority in Priority:
                showing.add_metric([name, priority.value], counts[priority])
        yield from (up, recording, late, showing, raised)

    def _of_signals(self) -> Iterator[Metric]:
        good = _gauge("signal_good", "Whether the channel is usable", "channel")
        reading = _gauge("reading", "Events a minute, or degrees Celsius", "channel")
        lag_1 = _gauge("lag1", "The series' first window at lag 1", "series", "measure")
        doubtful = _gauge("lag1_doubtful", "Whether that window is doubtful", "series")
        measures = measures_in(Group.CURVE, headline=True)
        for name, bed in self._beds.items():
            if bed.snapshot is None or not is_up(bed):
                continue
            snapshot = json.loads(bed.snapshot.message)
            for channel in snapshot["channels"]:
                good.add_metric([name, channel["name"]], channel["quality"] == "good")
                reading.add_metric([name, channel["name"]], or_nan(channel["reading"]))
            for series in snapshot["series"]:
                curves = series["windows"][0]["curves"] if series["windows"] else {}
                for window in series["windows"][:1]:
                    doubtful.add_metric([name, series["name"]], window["verdict"]["doubtful"])
                for measure in (each for each in measures if each in curves):
                    value = or_nan(curves[measure][0])
                    lag_1.add_metric([name, series["name"], measure], value)
        yield from (good, reading, lag_1, doubtful)


def _gauge(name: str, about: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"bedside_{name}", about, labels=["bed", *labels])


def serve(
    host: str, port: int | None, metrics: Metrics, problems: Callable[[], list[str]]
) -> Callable[[], None]:
    """Serve /metrics and /health on a thread, and return what stops that."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._answer(200, "text/plain; version=0.0.4", generate_latest(metrics))
            elif path == "/health":
                found = problems()
                body = json.dumps({"version": 1, "healthy": not found, "problems": found})
                self._answer(503 if found else 200, "application/json", body.encode())
            else:
                self._answer(404, "text/plain", b"Try /metrics or /health\n")

        def _answer(self, status: int, kind: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    server = _bind(host, port, Handler)
    threading.Thread(target=server.serve_forever, args=(0.1,), name="metrics", daemon=True).start()
    where = f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}"
    _log.info("metrics at %s/metrics, health at %s/health", where, where)

    def stop() -> None:
        server.shutdown()
        server.server_close()

    return stop


def _bind(
    host: str, port: int | None, handler: type[BaseHTTPRequestHandler]
) -> socketserver.TCPServer:
    class Server(socketserver.ThreadingTCPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        allow_reuse_address = hasattr(socket, "SO_REUSEPORT")  # Windows would share the port.
        daemon_threads = True

        def handle_error(self, *_: object) -> None:
            _log.debug("a request for metrics failed", exc_info=True)

    try:
        return Server((host, USUAL_PORT if port is None else port), handler)
    except OSError as error:
        if port is None:  # Another daemon has the usual port, so take any.
            return _bind(host, 0, handler)
        raise UserError(
            f"cannot serve metrics on {host}:{port}: {error.strerror}; change [metrics]"
        ) from None
