"""Write the tutorial's study into the folder tilt-study: an ECG for each of 12 simulated people.

Tilt speeds the heart and lowers its variability, more in the controls than in the patients.
"""

import csv
from pathlib import Path

import edfio
import numpy as np

from acquisition.simulator import Scenario, SimulatedPatient
from acquisition.source import Kind

FOLDER = Path("tilt-study")
RATE_HZ = 256
PHASE_S, MOVING_S = 180, 20
# For each group: the factor that tilt puts on the simulator's variability, and the rise in rate.
GROUPS = {"control": (0.5, 15), "patient": (0.8, 8)}


def person(random: np.random.Generator, kept: float, rise_bpm: float) -> np.ndarray:
    """Return one person's ECG: at rest, while the table moves, and tilted."""
    rate_bpm, variability = random.normal(66, 5), random.lognormal(0, 0.2)
    rest = Scenario(heart_rate_bpm=rate_bpm, variability=variability)
    tilt = Scenario(
        heart_rate_bpm=rate_bpm + random.normal(rise_bpm, 3),
        variability=variability * kept * random.lognormal(0, 0.1),
    )
    parts = (
        SimulatedPatient(each, seed=int(random.integers(1000))).signal(Kind.ECG, seconds)
        for each, seconds in ((rest, PHASE_S + MOVING_S / 2), (tilt, PHASE_S + MOVING_S / 2))
    )
    return np.concatenate(list(parts))


def add_false_beat(ecg: np.ndarray, after_s: int) -> None:
    """Add an artefact that looks like a beat, 0.45 s after a true one."""
    start, half = after_s * RATE_HZ, RATE_HZ // 16
    peak = start + int(ecg[start : start + RATE_HZ].argmax())
    wave, middle = ecg[peak - half : peak + half], peak + round(0.45 * RATE_HZ)
    ecg[middle - half : middle + half] += wave - wave[0]


def main() -> None:
    """Write the recordings, and the manifest that lists them."""
    FOLDER.mkdir(exist_ok=True)
    random, rows = np.random.default_rng(1), [["file", "subject", "group", "age"]]
    phases = [
        edfio.EdfAnnotation(0, PHASE_S, "rest"),
        edfio.EdfAnnotation(PHASE_S + MOVING_S, PHASE_S, "tilt"),
    ]
    for group, response in GROUPS.items():
        for number in range(1, 7):
            subject, ecg = f"{group[0].upper()}{number}", person(random, *response)
            if subject == "C1":
                add_false_beat(ecg, after_s=60)
            signal = edfio.EdfSignal(ecg, RATE_HZ, label="ECG", physical_dimension="mV")
            edfio.Edf([signal], annotations=phases).write(FOLDER / f"{subject}.edf")
            rows.append([f"{subject}.edf", subject, group, str(random.integers(35, 65))])
    with (FOLDER / "tilt.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    print(f"wrote {len(rows) - 1} recordings and tilt.csv into {FOLDER}")


if __name__ == "__main__":
    main()
