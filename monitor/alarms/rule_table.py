"""One [rules.NAME] table, read and checked."""

import math

from acquisition.text.toml import TomlTable, is_one_line
from monitor.alarms.rule import (
    HostFault,
    Limit,
    Newest,
    NoHeartbeat,
    Rate,
    Rule,
    RuleInput,
    SignalProblem,
    Silence,
    StudyFigure,
    VentricularRhythm,
    WindowMeasure,
)
from monitor.lags import LARGEST_LAG
from monitor.lags.bands import BANDED
from monitor.lags.curves import CURVATURE_LAGS
from monitor.model.alarm import Priority
from monitor.model.measures import MEASURES, Group, measures_in
from monitor.model.rate import OVER_S
from monitor.model.rhythm import Rhythm
from monitor.model.series import SERIES
from monitor.model.settings import LARGEST_COUNT, LONGEST_WINDOW_S
from monitor.model.signals import Vital
from monitor.model.verdict import NO_DOUBT, Doubt

LONGEST_MESSAGE = 200
# A baseline is a median, so all its readings are kept. Its memory is limited to this many
# learning periods, to bound how many those are.
MOST_BASELINES_REMEMBERED = 200

_SIGNS = {"above": 1, "below": -1, "rise": 1, "fall": -1, "rise_percent": 1, "fall_percent": -1}
_BASELINE = ("baseline_s", "baseline_memory_s")
_LIMIT = (*_SIGNS, "hysteresis", *_BASELINE)
_WINDOW = ("series", "window_s", "window_count", "least_pairs", *_LIMIT)
_ANY = ("measure", "enabled", "message", "priority", "latching")
_TIMED = (*_ANY, "delay_s", "clear_delay_s")
_PATIENT = (*_TIMED, "unknown_after_s", "suppressed_by", "optional")
# A run that turns into fibrillation has not ended.
_RHYTHMS = {
    "ventricular_tachycardia": (Rhythm.VENTRICULAR_TACHYCARDIA, Rhythm.VENTRICULAR_FIBRILLATION),
    "ventricular_fibrillation": (Rhythm.VENTRICULAR_FIBRILLATION,),
}
_KEYS = {
    "silence": (*_PATIENT, "signal", "above"),
    "rate": (*_PATIENT, "signal", "over_s", *_LIMIT),
    **dict.fromkeys(_RHYTHMS, _PATIENT),
    "curvature": (*_PATIENT, *_WINDOW, "of"),
    "value": (*_PATIENT, "series", *_LIMIT),
    "figure": (*_PATIENT, "figure", *_LIMIT),
    **dict.fromkeys(map(str, SignalProblem), _TIMED),
    "no_heartbeat": (*_TIMED, "suppressed_by"),
    "fault": _ANY,
}
# Giving a key of the first kind displaces a default's keys of the second.
_DISPLACES = (
    (("above", "below"), (*_SIGNS, *_BASELINE)),
    (tuple(_SIGNS), tuple(_SIGNS)),
    (("lag",), ("lags", "combine")),
    (("lags",), ("lag",)),
)


def _keys_by_measure() -> dict[str, tuple[str, ...]]:
    """Return the keys that a rule may have, for each value of its `measure`."""
    of_lags = ("lag", "lags", "combine")
    return _KEYS | {
        name: (*_PATIENT, *_WINDOW, *of_lags * row.per_lag, *("beyond_noise",) * (name in BANDED))
        for name, row in MEASURES.items()
    }


def overridden(default: TomlTable, own: TomlTable) -> TomlTable:
    """Return a default rule with a user's keys in place of its own."""
    allowed = _keys_by_measure()
    measure = own.text("measure", default.text("measure"), choices=allowed)
    dropped = {old for new, olds in _DISPLACES if any(key in own for key in new) for old in olds}
    if measure != default.text("measure"):
        dropped |= {"hysteresis", "message", *_SIGNS}
    elif changed := [key for key in _SIGNS if key in own and key not in default]:
        if any(key in default and _SIGNS[key] != _SIGNS[changed[0]] for key in _SIGNS):
            own.refuse(changed[0], "would reverse this rule; give a new rule a name of its own")
        dropped |= {"hysteresis", "message"}  # They were meant for another kind of limit.
    kept = {k: v for k, v in default.values.items() if k in allowed[measure] and k not in dropped}
    return TomlTable({**kept, **own.values}, own.place)


def read_rule(name: str, table: TomlTable) -> Rule:
    """Return the rule that a table states."""
    allowed = _keys_by_measure()
    measure = table.text("measure", choices=allowed)
    for key in table.values:
        if key not in allowed[measure] and any(key in keys for keys in allowed.values()):
            table.refuse(key, f"does not go with measure = {measure!r}; remove it")
    table.allow(*allowed[measure])
    message = table.text("message", title_of(name))
    if not (0 < len(message) <= LONGEST_MESSAGE and is_one_line(message)):
        table.refuse("message", f"must be one line of 1 to {LONGEST_MESSAGE} characters")
    reading = _reading(measure, table)
    # A window needs time to fill again after a gap.
    unknown_after_s = 60.0 if isinstance(reading, Silence | Rate | Newest) else 300.0
    return Rule(
        name,
        reading,
        message,
        Priority(table.text("priority", "medium", choices=list(Priority))),
        table.flag("latching", False),
        _seconds(table, "delay_s", 0.0),
        _seconds(table, "clear_delay_s", 0.0),
        _seconds(table, "unknown_after_s", unknown_after_s, least=10),
        table.items("suppressed_by", str),
        table.flag("optional", False),
    )


def title_of(name: str) -> str:
    """Return the message of an alarm that has only a name."""
    words = name.replace("-", " ").replace("_", " ")
    return words[:1].upper() + words[1:]


def _reading(measure: str, table: TomlTable) -> RuleInput:
    if measure == "fault":
        return HostFault()
    if measure in _RHYTHMS:
        return VentricularRhythm(_RHYTHMS[measure])
    if measure == "no_heartbeat":
        return NoHeartbeat()
    if measure in list(SignalProblem):
        return SignalProblem(measure)
    if measure == "value":
        return Newest(table.text("series", choices=SERIES), _limit(table))
    if measure == "figure":
        return StudyFigure(table.text("figure"), _limit(table))
    if measure not in ("silence", "rate"):
        return _window_measure(measure, table)
    signal = Vital(table.text("signal", "heart", choices=list(Vital)))
    if measure == "silence":
        return Silence(signal, table.number("above", least=1, most=3600))
    over_s = table.number("over_s", OVER_S[signal], least=1, most=600)
    return Rate(signal, over_s, _limit(table))


def _window_measure(measure: str, table: TomlTable) -> WindowMeasure:
    if "window_s" in table and "window_count" in table:
        table.refuse("window_count", "cannot go with 'window_s'; keep one")
    curvature = measure == "curvature"
    row = MEASURES[table.text("of", choices=measures_in(Group.CURVE)) if curvature else measure]
    low, high = (-math.inf, math.inf) if curvature else row.bounds
    if low >= 0:
        table.number("fall_percent", None, most=100)
    if high < math.inf and ("above" in table or "below" in table):
        table.number("above" if "above" in table else "below", least=low, most=high)
        table.number("hysteresis", None, least=0, most=high)
    return WindowMeasure(
        table.text("series", "rr", choices=SERIES),
        table.number("window_s", None, least=1, most=LONGEST_WINDOW_S),
        table.integer("window_count", None, least=4, most=LARGEST_COUNT),
        row.name,
        curvature,
        (1, CURVATURE_LAGS) if curvature else _lags(table),
        table.text("combine", "mean", choices=("mean", "min", "max")),
        table.integer("least_pairs", 0 if row.group is Group.TALLY else 20, least=0),
        _limit(table),
        # A rule that says how many pairs it needs has the last word on that.
        row.despite | (Doubt.TOO_FEW_PAIRS if "least_pairs" in table else NO_DOUBT),
        table.flag("beyond_noise", False),
    )


def _lags(table: TomlTable) -> tuple[int, int]:
    if "lags" not in table:
        if "combine" in table:
            table.refuse("combine", "needs a range, such as lags = [1, 10]")
        lag = table.integer("lag", 1, least=1, most=LARGEST_LAG)
        return lag, lag
    if "lag" in table:
        table.refuse("lags", "cannot go with 'lag'; keep one")
    lags = table.items("lags", int)
    if len(lags) != 2 or not 1 <= lags[0] <= lags[1] <= LARGEST_LAG:
        table.refuse("lags", f"must be the first and last lag, from 1 to {LARGEST_LAG}, as [1, 10]")
    return lags[0], lags[1]


def _limit(table: TomlTable) -> Limit:
    given = [key for key in _SIGNS if key in table]
    if not given:
        table.refuse("measure", f"needs a limit; add one of {', '.join(_SIGNS)}")
    if len(given) > 1:
        table.refuse(given[1], f"cannot go with '{given[0]}'; give each limit a rule of its own")
    key = given[0]
    amount, hysteresis = table.number(key), table.number("hysteresis", 0.0, least=0)
    if key in ("above", "below"):
        for unused in filter(table.__contains__, _BASELINE):
            table.refuse(unused, f"has no use with '{key}'; remove it, or use 'rise' or 'fall'")
        return Limit(_SIGNS[key], amount, hysteresis)
    if amount <= 0:
        table.refuse(key, f"is the size of the change, and must be above 0, not {amount:g}")
    if hysteresis >= amount:
        table.refuse("hysteresis", f"must be less than '{key}', or the baseline itself would alarm")
    learn_s = _seconds(table, "baseline_s", 600.0, least=10)
    memory_s = table.number(
        "baseline_memory_s", None, least=learn_s, most=MOST_BASELINES_REMEMBERED * learn_s
    )
    return Limit(_SIGNS[key], amount, hysteresis, learn_s, memory_s, key.endswith("percent"))


def _seconds(table: TomlTable, key: str, default: float, least: float = 0.0) -> float:
    return table.number(key, default, least=least, most=LONGEST_WINDOW_S)
