"""`bedside daemon`: run, check, try out or command a daemon."""

import argparse
import getpass
import json
import signal
import sys
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from acquisition.errors import UserError
from acquisition.text.toml import suggestion
from monitor.cli.file_options import add_file_options
from monitor.cli.time_options import length_s

if TYPE_CHECKING:
    from monitor.daemon.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "config", type=Path, nargs="?", metavar="CONFIG.toml", help="default: a simulated patient"
    )
    add = (
        parser.add_argument_group("in place of running").add_mutually_exclusive_group().add_argument
    )
    add("--init", action="store_true", help="write a starter config, and the default rules")
    add("--check", action="store_true", help="check the config, and say what it would do")
    add("--acl", action="store_true", help="print its access rules for Mosquitto")
    add("--review", type=Path, metavar="FILE", help="list what the rules would have raised")
    add("--acknowledge", action="store_true", help="acknowledge a running bed's alarms")
    add(
        "--pause",
        type=length_s,
        metavar="TIME",
        help="pause a running bed's alarms; 0 ends the pause",
    )
    add("--new-patient", metavar="LABEL", help="close a running bed's recording, and start afresh")
    add("--mark", metavar="TEXT", help="put a mark in a running bed's recording")
    add("--phase", metavar="NAME", help="begin a phase on a running bed; '' ends the last")
    add("--limit", nargs=2, metavar=("RULE", "LIMIT"), help="change a running bed's alarm limit")
    add(
        "--reload", action="store_true", help="have the daemon read its rules again, as SIGHUP does"
    )
    parser.add_argument("--bed", metavar="NAME", help="which bed, if the config has several")
    parser.add_argument("--rules", type=Path, metavar="TOML", help="with --review: other rules")
    parser.add_argument("--json", action="store_true", help="with --review: print JSON lines")
    add_file_options(parser)


def run(args: argparse.Namespace) -> None:
    """Do what the flags ask; with none, monitor until SIGTERM or Ctrl-C."""
    if (args.rules or args.json) and not args.review:
        raise UserError("--rules and --json go with --review; a daemon's rules are in its config")
    if args.init:
        _write_starter(args.config or Path("bedside.toml"))
        return
    given = args.pause, args.new_patient, args.mark, args.phase, args.limit
    if args.acknowledge or args.reload or any(each is not None for each in given):
        _command(args)
        return
    if args.bed and not args.review:
        raise UserError("--bed goes with --review, or with a command to a running daemon")
    if not (args.check or args.acl or args.review) and hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)  # The rules are about to be read anyway.
    from monitor.daemon.config_file import read_config

    config = read_config(args.config)
    if args.check:
        _describe(config)
    elif args.acl:
        _print_access_rules(config)
    elif args.review:
        from monitor.cli.review import print_review

        settings = {bed.name: bed.settings for bed in config.beds}
        print_review(args, settings[_bed(list(settings), args.bed)] if args.config else None)
    else:
        _monitor(config, args.config)


def _command(args: argparse.Namespace) -> None:
    from monitor.daemon import inbox
    from monitor.daemon.config_file import locate

    state, beds = locate(args.config)
    if args.reload:
        inbox.send(state, inbox.RELOAD)
    elif args.acknowledge:
        inbox.send(state, "acknowledge", _bed(beds, args.bed), all=True, by=_user())
    elif args.pause is not None:
        inbox.send(state, "pause", _bed(beds, args.bed), seconds=args.pause, by=_user())
    elif args.mark is not None:
        inbox.send(state, "mark", _bed(beds, args.bed), text=args.mark)
    elif args.phase is not None:
        inbox.send(state, "phase", _bed(beds, args.bed), name=args.phase)
    elif args.limit:
        rule, amount = args.limit
        try:
            limit = float(amount)
        except ValueError:
            raise UserError(f"--limit: LIMIT must be a number, not {amount!r}") from None
        inbox.send(state, "limit", _bed(beds, args.bed), rule=rule, limit=limit, by=_user())
    else:
        inbox.send(state, "new-patient", _bed(beds, args.bed), label=args.new_patient)


def _monitor(config: "Config", path: Path | None) -> None:
    from monitor.daemon.config_file import read_config
    from monitor.daemon.log import log_to_stderr
    from monitor.daemon.supervisor import RELOAD, STOP, Supervisor
    from monitor.recording.awake import keep_awake

    log_to_stderr()
    supervisor = Supervisor(config, lambda: read_config(path))
    for name, what in (("SIGINT", STOP), ("SIGTERM", STOP), ("SIGHUP", RELOAD)):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_, what=what: supervisor.ask(what))
    with keep_awake():
        supervisor.run()


def _write_starter(path: Path) -> None:
    from monitor.alarms.rules import default_rules_text

    rules = path.with_name(f"{path.stem}-rules.toml")
    if taken := next((each for each in (path, rules) if each.exists()), None):
        raise UserError(f"{taken} exists already; choose another name")
    starter = resources.files("monitor.daemon").joinpath("starter.toml").read_text("utf-8")
    quoted = json.dumps(rules.name, ensure_ascii=False)
    path.write_text(starter.replace('"RULES_FILE"', quoted), "utf-8")
    rules.write_text(default_rules_text(), "utf-8")
    print(f"bedside: wrote {path} and {rules}", file=sys.stderr)


def _describe(config: "Config") -> None:
    from monitor.alarms.rules import parse_rules
    from monitor.daemon.config import Simulation

    for bed in config.beds:
        if isinstance(bed.source, Simulation):
            source = f"simulated ({bed.source.scenario.name})"
        else:
            source = " + ".join(choice.profile.name for choice in bed.source)
        rules = len(parse_rules(bed.settings.rules or "").rules)
        recording = f"recorded in {bed.folder}" if bed.folder else "not recorded"
        print(f"{bed.name}: {source}, {rules} rules, {recording}")
    outputs = [f"JSON lines on {config.json_lines or 'standard output'}"]
    outputs += ["MQTT at {}:{}".format(*config.broker.address)] if config.broker else []
    outputs += [each.name for each in config.webhooks] + [each.name for each in config.commands]
    print(f"Alarms go to: {', '.join(outputs)}\nThe config is valid.")


def _print_access_rules(config: "Config") -> None:
    from monitor.daemon.outputs.mqtt import access_rules

    if config.broker is None or not config.broker.username:
        raise UserError("access rules need a 'username' under [mqtt]; add one to the config")
    beds = [bed.name for bed in config.beds]
    print(access_rules(config.broker.topics, config.broker.username, config.name, beds))


def _bed(beds: list[str], name: str | None) -> str:
    if name is None and len(beds) == 1:
        return beds[0]
    if name is None or name not in beds:
        problem = "the config has several beds" if name is None else f"there is no bed {name!r}"
        raise UserError(f"{problem}; for --bed, {suggestion(name or '', beds)[:200]}")
    return name


def _user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""
