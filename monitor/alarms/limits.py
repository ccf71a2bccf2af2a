"""The limits of the rules in force, and changes that people make to them."""

import functools
import math
from dataclasses import dataclass, replace

from acquisition.errors import UserError
from acquisition.text.toml import suggestion
from monitor.alarms.rule import (
    Limit,
    Limited,
    Newest,
    Rate,
    Rule,
    RuleInput,
    RuleSet,
    Silence,
    WindowMeasure,
)
from monitor.alarms.rules import parse_rules
from monitor.alarms.wording import subject, unit_of
from monitor.model.alarm import LimitChange
from monitor.model.measures import MEASURES
from monitor.model.series import SERIES
from monitor.model.settings import SetLimit, Settings

# No rate above this is ever counted, so a limit beyond it would switch its alarm off unseen.
_RATES_PER_MIN = (1.0, 300.0)
_SILENCES_S = (1.0, 3600.0)


@dataclass(frozen=True, slots=True)
class AlarmLimit:
    """A `rule`'s limit: its `amount` in `unit`, and the amount that the rules file gives."""

    rule: Rule
    amount: float
    unit: str
    in_file: float

    @property
    def sign(self) -> int:
        """1 if high values alarm, and -1 if low ones do."""
        return _limit(self.rule).sign

    @property
    def is_relative(self) -> bool:
        """Whether the amount is a distance from the patient's baseline."""
        return _limit(self.rule).baseline_s is not None

    @property
    def condition(self) -> str:
        """The words before the amount, such as "heart rate below"."""
        words = ("falls by", "rises by") if self.is_relative else ("below", "above")
        return f"{subject(self.rule.reading)} {words[self.sign > 0]}"


def rules_in_force(settings: Settings) -> RuleSet | None:
    """Return the rules of the `settings` with the limits that were set since; None for no rules."""
    return None if settings.rules is None else _with_limits(settings.rules, settings.limits)


def limits_of(settings: Settings) -> dict[str, AlarmLimit]:
    """Return the limit of each rule that has one, by the rule's name."""
    if (in_force := rules_in_force(settings)) is None:
        return {}
    found = {}
    for rule, written in zip(in_force.rules, parse_rules(settings.rules).rules, strict=True):
        if has_limit(rule):
            limit = _limit(rule)
            unit = "%" if limit.percent else unit_of(rule.reading, settings)
            found[rule.name] = AlarmLimit(rule, limit.amount, unit, _limit(written).amount)
    return found


def with_limits(settings: Settings, *changes: SetLimit) -> Settings:
    """Return `settings` with these limits, or raise `UserError` for one that makes no sense."""
    known = limits_of(settings)
    for change in changes:
        if change.rule not in known:
            advice = suggestion(change.rule, known) if known else "this bed has none"
            raise UserError(f"no rule with a limit is called {change.rule!r}; {advice}")
        _check_range(known[change.rule], change.amount)
    newest = {each.rule: each for each in (*settings.limits, *changes)}
    changed = replace(settings, limits=tuple(newest.values()))
    limits = limits_of(changed)
    for change in changes:
        for other in limits.values():
            _check_order(limits[change.rule], other)
    return changed


def with_rules(settings: Settings, text: str) -> Settings:
    """Return `settings` with the rules of this `text`. A changed rule has its own limit."""
    before = parse_rules(settings.rules).rules if settings.rules else ()
    same = {rule.name for rule in parse_rules(text).rules if rule in before}
    return replace(settings, rules=text, limits=tuple(x for x in settings.limits if x.rule in same))


def limit_changes(before: Settings, after: Settings, time: float) -> tuple[LimitChange, ...]:
    """Return how the limits differ between two settings, as changes at `time` seconds."""
    old, by = limits_of(before), {each.rule: each.by for each in after.limits}
    return tuple(
        LimitChange(
            time, name, new.rule.message, was.amount, new.amount, new.unit, by.get(name, "")
        )
        for name, new in limits_of(after).items()
        if (was := old.get(name)) and was.amount != new.amount and was.condition == new.condition
    )


def has_limit(rule: Rule) -> bool:
    """Return whether a `rule` holds a number to a limit."""
    return isinstance(rule.reading, Silence | Limited)


def with_amount(rule: Rule, amount: float) -> Rule:
    """Return a `rule` with another `amount` for its limit, if it has one."""
    reading = rule.reading
    if isinstance(reading, Silence):
        return replace(rule, reading=replace(reading, seconds=amount))
    if not isinstance(reading, Limited):
        return rule
    limit = replace(reading.limit, amount=amount)
    return replace(rule, reading=replace(reading, limit=limit))


def without_limit(reading: RuleInput) -> RuleInput:
    """Return what a `reading` measures, in a form that is equal whatever its limit."""
    return replace(reading, limit=Limit(0, 0.0)) if isinstance(reading, Limited) else reading


@functools.lru_cache(maxsize=32)
def _with_limits(text: str, limits: tuple[SetLimit, ...]) -> RuleSet:
    written, amounts = parse_rules(text), {each.rule: each.amount for each in limits}
    rules = (with_amount(r, amounts[r.name]) if r.name in amounts else r for r in written.rules)
    return replace(written, rules=tuple(rules)) if limits else written


def _limit(rule: Rule) -> Limit:
    reading = rule.reading
    assert isinstance(reading, Silence | Limited)
    return Limit(1, reading.seconds) if isinstance(reading, Silence) else reading.limit


def _range(limit: AlarmLimit) -> tuple[float, float]:
    reading, own = limit.rule.reading, _limit(limit.rule)
    if limit.is_relative:  # Within the hysteresis, the baseline itself would keep the alarm on.
        most = 100.0 if own.percent and own.sign < 0 else math.inf
        return math.nextafter(own.hysteresis, math.inf), most
    match reading:
        case Silence():
            return _SILENCES_S
        case Rate():
            return _RATES_PER_MIN
        case Newest():
            return (0.0, 100.0) if limit.unit == "%" else SERIES[reading.series].limits
        case WindowMeasure(curvature=False):
            return MEASURES[reading.measure].bounds
    return -math.inf, math.inf


def _check_range(limit: AlarmLimit, amount: float) -> None:
    low, high = _range(limit)
    if not low <= amount <= high and amount != limit.in_file:
        least = f"{'over' if limit.is_relative else 'at least'} {low:g}"
        bound = f"at most {high:g}" if amount > high else least
        raise UserError(f"{limit.rule.message}: the limit must be {bound}, not {amount:g}")


def _check_order(one: AlarmLimit, other: AlarmLimit) -> None:
    """Refuse a low limit at or above a high one on the same figure: one would always sound."""
    if one.sign == other.sign or one.is_relative or other.is_relative:
        return
    low, high = (one, other) if one.sign < 0 else (other, one)
    is_same = without_limit(low.rule.reading) == without_limit(high.rule.reading)
    if is_same and low.amount >= high.amount:
        raise UserError(
            f"{low.rule.message}: the limit of {low.amount:g} must be below "
            f"that of {high.rule.message}, {high.amount:g}"
        )
