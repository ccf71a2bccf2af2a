"""`bedside devices`: list profiles and ports, probe a device, or emulate one."""

import argparse
import contextlib
import shlex
import signal
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from acquisition.errors import UserError
from acquisition.simulator import SCENARIOS
from monitor.cli.file_options import add_file_options, read_options
from monitor.cli.time_options import length_s
from monitor.support.folders import cache_folder

_PROFILE_HELP = "a built-in profile's name, or the path of your own"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(
        dest="action", metavar="ACTION", help="with none, list the profiles and the serial ports"
    )
    show = actions.add_parser("show", help="print a profile, to start your own from")
    show.add_argument("profile", metavar="PROFILE", help=_PROFILE_HELP)

    probe = actions.add_parser("probe", help="show a device's rate, loss and signal quality")
    probe.add_argument("profile", metavar="PROFILE", help=_PROFILE_HELP)
    probe.add_argument(
        "--port",
        help="a serial port or serial number, an NI device, a Bluetooth address or name, an LSL "
        "stream, or a monitor's udp://HOST; by default the only one there is",
    )
    probe.add_argument(
        "--seconds", type=length_s, metavar="TIME", default=10.0, help="how long to listen (10)"
    )

    emulate = actions.add_parser("emulate", help="serve a serial device or a monitor in software")
    emulate.add_argument("profile", metavar="PROFILE", help=_PROFILE_HELP)
    # With nargs="?", argparse would refuse a file that comes after an option.
    emulate.add_argument(
        "file",
        type=Path,
        metavar="[FILE]",
        help="a recording to serve; by default the simulated patient",
    ).required = False
    emulate.add_argument(
        "--port",
        metavar="PATH",
        help="where the port appears, or udp://127.0.0.1[:PORT] for an IntelliVue; by default in "
        "the cache folder, under the profile's name",
    )
    emulate.add_argument(
        "--scenario",
        choices=SCENARIOS,
        metavar="NAME",
        help=f"what happens to the simulated patient: {', '.join(SCENARIOS)}",
    )
    emulate.add_argument("--seed", type=int, default=0, help="which simulated patient (0)")
    emulate.add_argument(
        "--true-rate", type=float, metavar="HZ", help="run at this rate, whatever the profile says"
    )
    add_file_options(emulate)


def run(args: argparse.Namespace) -> None:
    {None: _list, "show": _show, "probe": _probe, "emulate": _emulate}[args.action](args)


def _list(args: argparse.Namespace) -> None:
    from acquisition.devices import builtin_profiles, list_ports

    print("Profiles")
    for profile in builtin_profiles():
        rate = f"{profile.rate_hz:g} Hz" if profile.rate_hz else ""
        print(f"  {profile.name:<24}{profile.transport:<10}{rate:>7}  {profile.description}")
    print("\nSerial ports")
    ports = list_ports()
    for port in ports:
        number = f"serial number {port.serial_number}" if port.serial_number else ""
        details = ", ".join(filter(None, (port.description, port.usb_id, number)))
        print(f"  {port.path:<23} {details}".rstrip())
    if not ports:
        print("  none; 'bedside devices emulate PROFILE' makes one")


def _show(args: argparse.Namespace) -> None:
    from acquisition.devices import load_profile

    print(load_profile(args.profile).text, end="")


def _probe(args: argparse.Namespace) -> None:
    from acquisition.devices import DeviceChoice, DeviceFeed, load_profile
    from monitor.cli.device_probe import probe

    if not 1 <= args.seconds <= 3600:
        raise UserError(f"--seconds must be from 1 to 3600, not {args.seconds:g}")
    choice = DeviceChoice(load_profile(args.profile), args.port)
    with contextlib.closing(DeviceFeed([choice])) as feed:
        print(f"Listening to {feed.info.name} for {args.seconds:g} s", file=sys.stderr)
        print(probe(feed, choice.profile, args.seconds))


def _emulate(args: argparse.Namespace) -> None:
    from acquisition.devices import load_profile
    from acquisition.devices.emulator import Emulator, check_emulable, linked
    from acquisition.devices.monitors.emulated.serving import MonitorEmulator
    from acquisition.devices.profile import FASTEST_HZ, SLOWEST_HZ
    from acquisition.devices.transports.udp import is_address
    from acquisition.simulator import SimulatedPatient
    from acquisition.simulator.sensors import SENSORS
    from acquisition.source import Source

    profile = load_profile(args.profile)
    check_emulable(profile)
    is_monitor = profile.rate_hz is None
    address = args.port if args.port and is_address(args.port) else None
    if is_monitor and args.true_rate is not None:
        raise UserError(f"{profile.name} states each signal's rate itself; leave out --true-rate")
    if address and not is_monitor:
        raise UserError(f"{profile.name} has no network port; give a path, or no --port")
    rate_hz = (profile.rate_hz or 1.0) if args.true_rate is None else args.true_rate
    if not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise UserError(f"--true-rate must be from {SLOWEST_HZ:g} to {FASTEST_HZ:g}, not {rate_hz}")
    source: Source
    if args.file and args.scenario:
        raise UserError("--scenario is for the simulated patient; leave it out, or the file")
    elif args.file:
        from monitor.recording.opening import open_source

        source = open_source(args.file, read_options(args))
    else:
        rates_hz = {i.kind: i.rate_hz or rate_hz for i in profile.inputs if i.kind in SENSORS}
        scenario = args.scenario or "healthy"
        source = SimulatedPatient(scenario, seed=args.seed, kinds=rates_hz, rates_hz=rates_hz)
    emulator = (
        MonitorEmulator(profile, source, address)
        if is_monitor
        else Emulator(profile, source, rate_hz)
    )
    path = None if address else Path(args.port or _usual_port(profile.name))
    with _until_stopped(), linked(emulator.port, path) if path else contextlib.nullcontext():
        port = path or emulator.port
        print(f"{source.info.name} is on {emulator.port} until Ctrl+C. To watch:", file=sys.stderr)
        command = ["bedside", "live", "--device", args.profile, "--port", str(port)]
        print(shlex.join(command), flush=True)
        emulator.serve()


def _usual_port(name: str) -> Path:
    """Return the first path for this profile that no running emulator has."""
    folder = cache_folder() / "ports"
    folder.mkdir(parents=True, exist_ok=True)
    paths = (folder / (f"{name}-{n}" if n > 1 else name) for n in count(1))
    return next(path for path in paths if not path.exists())


@contextlib.contextmanager
def _until_stopped() -> Iterator[None]:
    """End as quietly on a kill or a closed window as on Ctrl+C."""
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
