"""Eight-second examples: real strips, and rhythms that are put together from real beats.

Each is seen through a random mix of its leads, at another speed, and with noise or artefact.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from benchmarks.training import records
from benchmarks.training.records import FIBRILLATION, RUN, USUAL, VENTRICULAR, Strip
from kernels.arrays import Floats
from kernels.rhythm.inputs import (
    BASELINE,
    HALF,
    INPUTS,
    OUTLINE,
    TICK_HZ,
    describe_all,
    trace_outline,
)

STEP = 4
"""The ticks from one output of the network to the next."""
STEPS = 256
LENGTH = STEP * STEPS + BASELINE - 1
_TICKS = np.arange(LENGTH)


@dataclass(eq=False)
class View:
    """One lead of a strip, or a mix of two."""

    strip: Strip
    weights: Floats

    def at(self, ticks: Floats) -> Floats:
        first = int(np.clip(ticks.min(), 0, self.strip.leads.shape[1] - 1))
        piece = self.weights @ self.strip.leads[:, first : max(int(ticks.max()), first) + 2]
        return np.interp(ticks, first + np.arange(len(piece)), piece)


@dataclass(eq=False)
class Example:
    """A trace, the patient's usual outline, and the truth at each tick."""

    trace: Floats
    outline: Floats
    usual: Floats
    ventricular: Floats
    fibrillating: Floats
    known: Floats


class Examples:
    """An endless, seeded supply."""

    def __init__(self, seed: int, sets: dict[str, list[Strip]], noises: dict[str, Floats]) -> None:
        self.rng, self._noises = np.random.default_rng(seed), noises
        self._sets = sets
        every = [strip for strips in sets.values() for strip in strips]
        self._hosts = [strip for strip in every if len(strip.usual) > 30]
        self._ectopic = [strip for strip in every if len(strip.ventricular)]
        self._ectopic_odds = _odds([len(strip.ventricular) ** 0.4 for strip in self._ectopic])
        self._fibrillating = [
            (s, np.flatnonzero(s.fibrillating)) for s in every if s.fibrillating.any()
        ]

    def draw(self) -> tuple[Floats, Floats, Floats]:
        """Return the inputs at each tick, and the targets and their weights at each step."""
        makers = {
            self._ordinary: 0.10, self._alarm: 0.20, self._ectopy: 0.16, self._fibrillation: 0.09,
            self._run: 0.19, self._fast: 0.08, self._standstill: 0.07, self._drawn: 0.05,
            self._noise_alone: 0.06,
        }  # fmt: skip
        example = self.rng.choice(list(makers), p=list(makers.values()))()
        trace, outline = self._spoilt(example), example.outline
        height = np.ptp(outline)
        if height == 0 or self.rng.random() < 0.15:
            outline = 0 * outline
            height = np.ptp(trace - ndimage.uniform_filter1d(trace, BASELINE)) * self._factor(1.6)
        elif (
            self.rng.random() < 0.1
        ):  # The usual beat is out of date: the gain or lead has changed.
            outline = outline * self._factor(3)
            height = np.ptp(outline)
        if not (np.isfinite(trace).all() and height > 1e-6):  # The lead was flat.
            return self.draw()
        inputs, sign = np.empty((STEP * STEPS, INPUTS)), self.rng.choice([-1.0, 1.0])
        describe_all(sign * trace, sign * outline, float(height), np.empty(OUTLINE), inputs)
        return inputs.T, *_targets(example)

    def _factor(self, most: float) -> float:
        return float(most ** self.rng.uniform(-1, 1))

    def _pick(self, items: list) -> object:
        return items[self.rng.integers(len(items))]

    def _view(self, strip: Strip) -> View:
        weights = np.eye(len(strip.leads))[self.rng.integers(len(strip.leads))]
        if self.rng.random() < 0.35:
            weights = weights + self.rng.normal(0, 0.6, len(weights))
        return View(strip, weights)

    def _outline(self, view: View, tick: float) -> Floats:
        """Return the mean of the usual beats before a tick, or else of the first ones."""
        usual, outline = view.strip.usual, np.zeros(OUTLINE)
        last = max(usual.searchsorted(tick) - self.rng.integers(12), 8)
        if len(beats := usual[last - 8 : last]):
            around = np.arange(-HALF, HALF + 1) + self.rng.integers(-2, 3)
            trace_outline(np.mean([view.at(beat + around) for beat in beats], axis=0), outline)
        return outline

    def _cut(self, strip: Strip, centre: float, view: View | None = None) -> Example:
        """Return a stretch of a strip around a tick, played faster or slower."""
        view, speed = view or self._view(strip), self._factor(1.2)
        first = np.clip(
            centre - self.rng.uniform(0.4, 0.9) * LENGTH, 0, len(strip.fibrillating) - 1.2 * LENGTH
        )
        if centre > len(strip.fibrillating) - LENGTH:
            first = min(centre - 0.6 * LENGTH, len(strip.fibrillating) - speed * LENGTH - 1)
        ticks = first + speed * _TICKS
        usual, ventricular = ((each - first) / speed for each in (strip.usual, strip.ventricular))
        near = [each[(each > -100) & (each < LENGTH + 100)] for each in (usual, ventricular)]
        whole = ticks.astype(int)
        outline = ndimage.map_coordinates(
            self._outline(view, first), [HALF + speed * np.arange(-HALF, HALF + 1)], mode="nearest"
        )
        trace_outline(outline.copy(), outline)
        return Example(
            view.at(ticks), outline, *near, strip.fibrillating[whole], strip.known[:, whole]
        )

    def _ordinary(self) -> Example:
        strip = self._pick(self._pick(list(self._sets.values())))
        return self._cut(strip, self.rng.uniform(0, len(strip.fibrillating)))

    def _alarm(self) -> Example:
        """Return the last seconds before one of the Challenge's alarms."""
        while (strip := self._pick(self._sets["intensive care"])).name[0] not in "afv":
            pass
        return self._cut(strip, len(strip.fibrillating) - self.rng.uniform(0, 10) * TICK_HZ)

    def _ectopic_strip(self) -> Strip:
        return self._ectopic[self.rng.choice(len(self._ectopic), p=self._ectopic_odds)]

    def _ectopy(self) -> Example:
        strip = self._ectopic_strip()
        return self._cut(strip, self.rng.choice(strip.ventricular))

    def _host(self, strip: Strip | None = None) -> tuple[Example, View]:
        view = self._view(strip := strip or self._pick(self._hosts))
        return self._cut(strip, self.rng.choice(strip.usual), view), view

    def _fibrillation(self) -> Example:
        strip, ticks = self._pick(self._fibrillating)
        example = self._cut(strip, self.rng.choice(ticks))
        if self.rng.random() < 0.5 and example.fibrillating.all():  # It sets in on another patient.
            host, _ = self._host()
            wave = example.trace - ndimage.uniform_filter1d(example.trace, 100)
            wave *= np.ptp(host.outline) * 0.6 * self._factor(3) / np.ptp(wave)
            start = self._replace(host, self.rng.uniform(-200, 700), LENGTH + 100, wave)
            host.fibrillating = (start < _TICKS).astype(float)
            host.known[VENTRICULAR:FIBRILLATION, start < _TICKS] = 0
            return host
        return example

    def _replace(self, host: Example, start: float, end: float, wave: Floats) -> float:
        """Put a wave in the place of the host's beats from `start` to `end`."""
        inside = (start < _TICKS) & (end > _TICKS)
        blend = ndimage.gaussian_filter1d(inside.astype(float), 3)
        baseline = ndimage.uniform_filter1d(ndimage.median_filter(host.trace, 75), 75)
        host.trace = (1 - blend) * host.trace + blend * (baseline + wave)
        host.usual = host.usual[(host.usual < start) | (host.usual > end)]
        host.ventricular = host.ventricular[(host.ventricular < start) | (host.ventricular > end)]
        host.known = host.known.copy()
        host.known[:, inside] = 1
        return start

    def _beats(
        self, view: View, beats: Floats, ticks: Floats, lead_in: float, change: float
    ) -> Floats:
        """Return real beats laid at these ticks, each fading into the next."""
        wave, width = np.zeros(LENGTH), self._factor(1.2)
        gaps = np.append(np.diff(ticks), 70)
        for beat, tick, gap in zip(beats, ticks, gaps, strict=True):
            since = _TICKS - tick
            after = min(1.15 * gap - 0.5 * lead_in, 60)
            inside = (since > -lead_in) & (since < after)
            if inside.sum() > 2:
                # At a fast rate the T wave comes sooner.
                late = np.maximum(since[inside] - 10, 0) * (max(50 / after, 1) - 1)
                piece = view.at(beat + since[inside] / width + late) - view.at(
                    np.array([beat - 16.0])
                )
                fade = np.clip((since[inside] + lead_in) / 6, 0, 1) * np.clip(
                    (after - since[inside]) / (0.3 * after), 0, 1
                )
                wave[inside] += piece * fade * self._factor(change)
        return wave

    def _timing(
        self, host: Example, period: float, count: int, jitter: float
    ) -> tuple[float, Floats]:
        """Return where a run interrupts the host, and the ticks of its beats."""
        before = host.usual[(host.usual > 100) & (host.usual < 800)]
        last = self.rng.choice(before) if len(before) and self.rng.random() < 0.85 else -150
        first = last + self.rng.uniform(0.34, 0.6) * TICK_HZ
        ticks = first + np.append(
            0, np.cumsum(period * (1 + jitter * self.rng.uniform(-1, 1, count - 1)))
        )
        return max(first - 16, last + 20), ticks[ticks < LENGTH + 30]

    def _resume(self, host: Example, after: float) -> float:
        later = host.usual[host.usual > after + 65]
        return later[0] - 25 if len(later) else LENGTH + 100

    def _run(self) -> Example:
        donor = self._ectopic_strip()
        is_own = len(donor.usual) > 30 and self.rng.random() < 0.5
        host, view = self._host(donor if is_own else None)
        view = view if is_own else self._view(donor)
        period = (
            60 * TICK_HZ / (150 * self._factor(1.6))
            if self.rng.random() < 0.9
            else self.rng.uniform(80, 200)
        )
        count = int(self.rng.choice([2, 3, 4, 5, 5, 6, 7, 9, 14, 40]))
        start, ticks = self._timing(host, period, count, self.rng.uniform(0, 0.2))
        beats = self.rng.choice(donor.ventricular, len(ticks) if self.rng.random() < 0.25 else 1)
        wave = self._beats(view, np.resize(beats, len(ticks)), ticks, 18, 1.2)
        if not is_own:
            wave *= np.ptp(host.outline) * 1.3 * self._factor(2.2) / (np.ptp(wave) + 1e-9)
        self._replace(host, start, self._resume(host, ticks[-1]), wave)
        host.ventricular = np.sort(np.append(host.ventricular, ticks))
        host.known[FIBRILLATION, records.span(start, ticks[-1] + 40)] = period > TICK_HZ / 3
        return host

    def _fast(self) -> Example:
        """Return a tachycardia of usual beats: regular, or as in atrial fibrillation."""
        host, view = self._host()
        period = 60 * TICK_HZ / (175 * self._factor(1.6))
        start, ticks = self._timing(
            host, period, int(self.rng.choice([4, 8, 50])), self.rng.choice([0.02, 0.3])
        )
        first = max(view.strip.usual.searchsorted(self.rng.choice(view.strip.usual)) - 5, 0)
        beats = self.rng.choice(view.strip.usual[first : first + 5], len(ticks))
        wave = self._beats(view, beats, ticks, 14, 1.15)
        self._replace(host, start, self._resume(host, ticks[-1]), wave)
        host.outline = self._outline(view, beats.max())
        host.usual = np.sort(np.append(host.usual, ticks))
        return host

    def _standstill(self) -> Example:
        """Return a heart that stops, while its P waves or a pacemaker's spikes may go on."""
        host, view = self._host()
        start, ticks = self._timing(host, self.rng.uniform(55, 140), 25, 0.03)
        height, wave = np.ptp(host.outline), np.zeros(LENGTH)
        since = _TICKS[:, None] - ticks - 40
        match self.rng.integers(4):
            case 0:
                around = np.arange(-34, -9.0)
                piece = view.at(self.rng.choice(view.strip.usual) + around)
                piece -= np.linspace(piece[0], piece[-1], len(piece))
                piece *= min(self._factor(1.5), 0.3 * height / (np.ptp(piece) + 1e-9))
                wave = np.interp(since, around + 20, piece, left=0, right=0).sum(axis=1)
            case 1:
                bump = np.exp(-0.5 * (since / self.rng.uniform(2.2, 4)) ** 2).sum(axis=1)
                wave = bump * height * self.rng.uniform(-0.25, 0.25)
        wave += ndimage.gaussian_filter1d(
            self.rng.normal(0, 0.015 * height * self._factor(3), LENGTH), 1
        )
        self._replace(
            host, start + 25, self.rng.choice([LENGTH + 100, self._resume(host, start + 250)]), wave
        )
        return host

    def _drawn(self) -> Example:
        """Return beats that are sums of bell curves, as a signal generator makes them."""
        rng, tick, beats = self.rng, -40.0, ([], [])
        period, narrow = 60 * TICK_HZ / (85 * self._factor(2.4)), self._factor(1.4)
        centres = np.array([-20, -3.5 * narrow, 0, 3.5 * narrow, min(32, 0.42 * period)])
        usual = (
            centres,
            np.array([3, 1.2 * narrow, 1.3 * narrow, 1.3 * narrow, min(6, period / 9)]),
            np.array([0.2, -0.2, 0, -0.6, 0.6]) * rng.random(5) + [0, 0, 1, 0, 0],
        )
        widths = np.array([rng.uniform(3.2, 8), 4, 7])
        heights = np.array([1, -0.6 * rng.random(), -0.6 * rng.random()])
        heights *= rng.choice([-1.3, 1.3]) * self._factor(1.7)
        shapes = [usual, (np.array([0, 9, 28]), widths, heights)]

        def wave(ticks: Floats, kind: int) -> Floats:
            centre, width, height = shapes[kind]
            return np.exp(-0.5 * ((ticks[:, None] - centre) / width) ** 2) @ height

        trace, kind, stays = np.zeros(LENGTH), 0, rng.choice([0.0, 0.6, 0.97])
        own_period = 60 * TICK_HZ / (110 * self._factor(2.3))
        while tick < LENGTH + 40:
            trace += wave(_TICKS - tick, kind)
            beats[kind].append(tick)
            was, kind = kind, int(rng.random() < (stays if kind else 0.15))
            tick += (
                (own_period if was else max(0.7 * period, 35)) if kind else period * (1 + 0.3 * was)
            )
        outline, known = np.zeros(OUTLINE), np.ones((4, LENGTH))
        trace_outline(wave(np.arange(-HALF, HALF + 1.0), 0), outline)
        known[FIBRILLATION] = own_period > TICK_HZ / 3
        return Example(trace, outline, *map(np.array, beats), np.zeros(LENGTH), known)

    def _noise_alone(self) -> Example:
        host, _ = self._host()
        noise = self._noise(self.rng.choice(["em", "em", "em", "ma", "bw"]))
        noise *= np.ptp(host.outline) * 0.3 * self._factor(4)
        self._replace(host, self.rng.uniform(-600, 500), LENGTH + 100, noise)
        if self.rng.random() < 0.4:
            host.outline = 0 * host.outline
        return host

    def _noise(self, kind: str) -> Floats:
        """Return recorded noise, with a standard deviation of one in the band of the beats."""
        noise = self._noises[kind]
        first, speed = self.rng.uniform(0, noise.shape[1] - 2 * LENGTH), self._factor(1.5)
        piece = View(Strip.of(noise[:, :0]), self.rng.normal(size=2))
        piece.strip.leads = noise
        wave = piece.at(first + speed * _TICKS)
        return (wave - wave.mean()) / (wave - ndimage.uniform_filter1d(wave, 100)).std()

    def _spoilt(self, example: Example) -> Floats:
        rng, trace = self.rng, example.trace
        height = np.ptp(example.outline) or np.ptp(trace)
        burst = ndimage.gaussian_filter1d(
            (abs(_TICKS - rng.uniform(0, LENGTH)) < rng.uniform(60, 700)) * 1.0, 8
        )
        choice = rng.random()
        if choice < 0.3:
            trace = trace + burst * self._noise(
                rng.choice(["em", "ma", "bw"])
            ) * 0.12 * height * self._factor(3.5)
        elif choice < 0.42 and len(example.usual) > 4:  # Tremor, or the brushing of teeth.
            rate_hz = rng.uniform(2, 8) * (
                1 + 3 * ndimage.gaussian_filter1d(rng.normal(size=LENGTH), 40) * rng.random()
            )
            phase = 2 * np.pi * np.cumsum(rate_hz) / TICK_HZ
            wave = sum(
                rng.uniform(0, 1 / n**1.5) ** (n > 1) * np.sin(n * phase + rng.uniform(0, 7))
                for n in (1, 2, 3)
            )
            wave *= np.exp(
                4 * rng.random() * ndimage.gaussian_filter1d(rng.normal(size=LENGTH), 25)
            )
            trace = trace + burst * wave * 0.3 * height * self._factor(3)
        elif choice < 0.47:  # Electrodes that jump.
            for tick in rng.uniform(0, LENGTH, rng.integers(1, 8)):
                step = np.exp(-np.maximum(_TICKS - tick, 0) / (10 * self._factor(5))) * (
                    tick < _TICKS
                )
                trace = trace + ndimage.gaussian_filter1d(step, rng.uniform(0.7, 3)) * rng.normal(
                    0, 1.2 * height
                )
        if rng.random() < 0.08:
            trace = trace.clip(*np.percentile(trace, (rng.uniform(0, 5), 100 - rng.uniform(0, 3))))
        return trace + rng.normal(0, 0.002 * height * self._factor(5), LENGTH)


def _odds(weights: list[float]) -> Floats:
    return np.array(weights) / sum(weights)


def _targets(example: Example) -> tuple[Floats, Floats]:
    """Return each output's target and weight, for the moment of each step's last tick."""
    ticks = BASELINE - 2 + STEP * np.arange(1, STEPS + 1)
    targets, weights = np.zeros((4, STEPS)), example.known[:, ticks].astype(float)
    # A beat is wanted within a step of its peak. Just beyond that, either answer will do.
    for output, beats, reach in ((USUAL, example.usual, 5), (VENTRICULAR, example.ventricular, 6)):
        distance = np.abs(ticks[:, None] - np.append(beats, 1e9)).min(axis=1)
        targets[output] = distance <= reach
        weights[output, (distance > reach) & (distance < 1.9 * reach)] = 0
    beats = example.ventricular
    for first, last in itertools.pairwise(beats):
        is_next = not ((example.usual > first) & (example.usual < last)).any()
        if is_next and last - first < 0.66 * TICK_HZ:
            targets[RUN, (ticks >= first) & (ticks <= last)] = 1
    near = np.abs(ticks[:, None] - np.append(beats, 1e9)).min(axis=1) < 20
    weights[RUN, near & (targets[RUN] == 0)] = 0
    targets[FIBRILLATION] = example.fibrillating[ticks]
    return targets, weights
