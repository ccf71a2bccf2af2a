"""The waves and numerics in a Philips monitor's poll results, in their units."""

import contextlib
import functools
import math
import struct
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.monitors import philips_messages as wire
from acquisition.devices.monitors.protocol import (
    ECG_SLOTS,
    PRESSURES,
    UNSCALED,
    Run,
    numerics,
    wave,
)
from acquisition.source import Kind, Scale

_NUMERIC_HZ = wire.TICKS_PER_S / wire.NUMERIC_TICKS
SIGNALS = {
    each.signal: each
    for each in (
        *(
            wave(name, Kind.ECG, "mV", rate_hz, limits=(0, 16383), per_unit=200, zero=8192)
            for names, rate_hz in ((ECG_SLOTS, 250.0), (tuple(wire.LEADS), 500.0))
            for name in names
        ),
        wave("Pleth", Kind.PPG, "count", 125.0, limits=(0, 4095)),
        wave("Resp", Kind.RESPIRATION, "count", 62.5, limits=(0, 4095)),
        wave("ABP", Kind.PRESSURE, "mmHg", 125.0, limits=(0, 16383), per_unit=16, zero=800),
        *numerics(_NUMERIC_HZ),
    )
}
RESTING_PLETH = 2048
"""What an oximeter with no finger in it sends, as if it were valid."""

_LEAD_NAMES = {code: name for name, code in wire.LEADS.items()}
_OTHER_LEADS = {0x014B: "MCL"} | {0x0102 + n: f"V{n}" for n in range(1, 7)}
_ARTERIES = {wire.ABP: "the line labelled ABP", wire.ART: "the line labelled ART"}
_WAVE_NAMES = {wire.PLETH: "Pleth", wire.RESPIRATION: "Resp"} | dict.fromkeys(_ARTERIES, "ABP")
_NUMERIC_NAMES = {code: name for name, code in wire.NUMERIC_IDS.items()} | {
    artery + place: name for artery in _ARTERIES for place, name in enumerate(PRESSURES, 1)
}
# The monitor's unit, and the gain and offset that turn it into ours.
_CONVERSIONS = {(code, unit): (1.0, 0.0) for unit, code in wire.UNITS.items()} | {
    (wire.UNITS["kPa"], "mmHg"): (7.50062, 0.0),
    (wire.UNITS["°F"], "°C"): (1 / 1.8, -32 / 1.8),
}
_DESCRIBING = (wire.PERIOD, wire.SCALE, wire.SAMPLE_BITS, wire.UNIT)
_UNUSABLE_MASKS = (1, 4)  # Invalid, and saturated. The others mark pacing, shocks and beats.
_FASTEST_HZ, _USUAL_BITS = 2000, 14
_LONGEST_BLOCK_TICKS = 4 * wire.WAVE_TICKS
# A monitor has a dozen waves, and describes one of them a second.
_MOST_HANDLES, _MOST_WAITING = 64, 256
# With two arterial lines, the second stands in once the first has been invalid for this long.
_HANDOVER_S = 2.0


@dataclass(frozen=True, slots=True, eq=False)
class _Block:
    """A wave's samples as they came."""

    handle: int
    signal: str
    label: str
    state: int
    start_s: float
    words: NDArray[np.uint16]


class Values:
    """Reads the results of one association. A result that makes no sense raises `struct.error`."""

    def __init__(self, wanted: Collection[str]) -> None:
        self._wanted = wanted
        self._ticks: int | None = None
        self._descriptions: dict[int, dict[int, bytes]] = {}
        self._rescaled: set[int] = set()
        self._waiting: deque[_Block] = deque(maxlen=_MOST_WAITING)
        self._artery, self._artery_valid_s = wire.ABP, -math.inf
        self._has_saturation = False

    def read(self, result: wire.PollResult) -> list[Run]:
        """Return a result's values, and any earlier samples that were waiting for their scale."""
        # The counter wraps after 6.2 days, so only its steps count.
        before = result.ticks if self._ticks is None else self._ticks
        self._ticks = before + (result.ticks - before + 2**31) % 2**32 - 2**31
        time_s = self._ticks / wire.TICKS_PER_S
        if result.object_class == wire.NUMERIC_CLASS:
            return [run for _, each in result.objects for run in self._numerics(each, time_s)]
        for handle, each in result.objects:
            self._describe(handle, each)
        self._waiting += list(self._blocks(result, time_s))
        blocks = list(self._waiting)
        self._waiting.clear()
        runs = []
        for block in blocks:
            description = self._descriptions.get(block.handle, {})
            if SIGNALS[block.signal].unit == "count":
                description = _unscaled_description(len(block.words)) | description
            if all(key in description for key in _DESCRIBING):
                # A wave that makes no sense must not take the others with it.
                with contextlib.suppress(struct.error):
                    runs.append(self._scaled(block, description))
            else:
                self._waiting.append(block)
        self._rescaled -= {block.handle for block in blocks}
        return runs

    def _numerics(self, attributes: dict[int, bytes], time_s: float) -> Iterator[Run]:
        packed = attributes.get(wire.NUMERIC) or attributes.get(wire.NUMERICS, b"")[4:]
        for code, state, unit, word in struct.iter_unpack(">HHHI", packed):
            if (signal := _NUMERIC_NAMES.get(code)) is None:
                continue
            number = wire.unpack_float(word)
            value = float(number) if number is not None and _is_valid(state) else math.nan
            if signal in PRESSURES and code - code % 4 != self._artery:
                continue
            if (wanted := SIGNALS[signal].unit) in ("mmHg", "°C"):
                gain, offset = _CONVERSIONS.get((unit, wanted), (math.nan, 0.0))
                value = gain * value + offset
            if signal == "SpO2":
                self._has_saturation = math.isfinite(value)
            if signal in self._wanted:
                yield Run(
                    np.array([value]),
                    signal=signal,
                    start_s=time_s,
                    rate_hz=_NUMERIC_HZ,
                    demonstration=bool(state & wire.DEMONSTRATION),
                )

    def _describe(self, handle: int, attributes: dict[int, bytes]) -> None:
        news = {key: attributes[key] for key in (*_DESCRIBING, wire.MASKS) if key in attributes}
        if not news:
            return
        old = self._descriptions.pop(handle, {})
        if any(old.get(key, value) != value for key, value in news.items()):
            self._rescaled.add(handle)
        self._descriptions[handle] = old | news
        if len(self._descriptions) > _MOST_HANDLES:
            del self._descriptions[next(iter(self._descriptions))]

    def _blocks(self, result: wire.PollResult, time_s: float) -> Iterator[_Block]:
        slots = iter(ECG_SLOTS)
        for handle, attributes in result.objects:
            waves = [attributes[wire.WAVE]] if wire.WAVE in attributes else []
            if wire.WAVES in attributes:
                waves += wire.entries(attributes[wire.WAVES], 0, head=4)
            for packed in waves:
                code, state = struct.unpack_from(">HH", packed)
                samples = wire.take_sized(packed, 4)
                words = np.frombuffer(samples, ">u2", len(samples) // 2)
                if code >> 8 == wire.LEAD_BUNDLE >> 8:
                    lead = _LEAD_NAMES.get(code) or _OTHER_LEADS.get(code, f"{code:04X}")
                    labels = {next(slots, ""): f"lead {lead}", _LEAD_NAMES.get(code, ""): ""}
                elif code not in _ARTERIES or self._is_chosen_artery(code, state, time_s):
                    labels = {_WAVE_NAMES.get(code, ""): _ARTERIES.get(code, "")}
                else:
                    continue
                for signal, label in labels.items():
                    if signal in self._wanted and len(words):
                        yield _Block(handle, signal, label, state, time_s, words)

    def _is_chosen_artery(self, code: int, state: int, time_s: float) -> bool:
        is_free = abs(time_s - self._artery_valid_s) > _HANDOVER_S
        if _is_valid(state) and (code == self._artery or is_free):
            self._artery, self._artery_valid_s = code, time_s
        return code == self._artery

    def _scaled(self, block: _Block, description: dict[int, bytes]) -> Run:
        (period,) = struct.unpack(">I", description[wire.PERIOD])
        bits, significant_bits = struct.unpack_from(">2xBB", description[wire.SAMPLE_BITS])
        if (
            period * _FASTEST_HZ < wire.TICKS_PER_S
            or period * len(block.words) > _LONGEST_BLOCK_TICKS
        ):
            raise struct.error("no wave has such samples")
        counts = _counts(block.words, significant_bits, description.get(wire.MASKS, b""))
        scale: Scale | None = Scale()
        if (unit := SIGNALS[block.signal].unit) != "count":
            scale = _scale(description[wire.SCALE], description[wire.UNIT], unit)
        if bits != 16:
            scale = None
        is_valid = _is_valid(block.state)
        is_unused = block.signal == "Pleth" and not self._has_saturation
        return Run(
            scale.physical(counts) if scale and is_valid else counts * np.nan,
            not is_valid or (is_unused and bool((counts == RESTING_PLETH).all())),
            signal=block.signal,
            start_s=block.start_s,
            rate_hz=wire.TICKS_PER_S / period,
            label=UNSCALED if is_valid and not scale else block.label,
            after_gap=block.handle in self._rescaled,
            demonstration=bool(block.state & wire.DEMONSTRATION),
        )


def _unscaled_description(samples: int) -> dict[int, bytes]:
    """Return enough to read a wave with no physical scale, which need not wait for its turn."""
    period = wire.WAVE_TICKS // samples
    bits = struct.pack(">HBB", samples, 16, _USUAL_BITS)
    return {
        wire.PERIOD: period.to_bytes(4),
        wire.SAMPLE_BITS: bits,
        wire.SCALE: b"",
        wire.UNIT: b"",
    }


def _is_valid(state: int) -> bool:
    return not state & 0xFF00 & ~wire.DEMONSTRATION


def _counts(words: NDArray[np.uint16], bits: int, masks: bytes) -> NDArray[np.float64]:
    """Return samples without the marks above their `bits`. One that is unusable is NaN."""
    highest = (1 << min(bits, 16)) - 1
    counts = (words & highest).astype(np.float64)
    if not (marked := words > highest).any():
        return counts
    listed = list(struct.iter_unpack(">HH", masks[4:]))
    is_code = np.zeros(len(words), np.bool_)
    for meaning, mask in listed:
        if meaning not in _UNUSABLE_MASKS:
            is_code |= marked & (words == mask)
            marked &= words & mask != mask
    # A mark that the monitor has not listed as harmless may mean anything.
    counts[marked] = np.nan
    # The bare mark of a pacing pulse holds no sample. Read as one, it would be a spike of -41 mV.
    known, unknown = np.flatnonzero(~is_code), np.flatnonzero(is_code)
    counts[unknown] = np.interp(unknown, known, counts[known]) if len(known) else np.nan
    return counts


@functools.lru_cache(_MOST_HANDLES)
def _scale(ends: bytes, unit_code: bytes, unit: str) -> Scale | None:
    """Return how counts become a unit, or None if the monitor's description does not lead there."""
    low_word, high_word, low_count, high_count = struct.unpack(">IIHH", ends)
    low, high = wire.unpack_float(low_word), wire.unpack_float(high_word)
    conversion = _CONVERSIONS.get((int.from_bytes(unit_code), unit))
    if low is None or high is None or low == high or low_count == high_count or not conversion:
        return None
    # Exact fractions give the very numbers of the channel's scale, which a recording packs well.
    per_unit = Fraction(high_count - low_count) / (high - low)
    return Scale(float(per_unit) / conversion[0], float(low_count - low * per_unit))
