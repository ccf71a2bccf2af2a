"""Real recordings through a real pseudo-terminal and pyserial, for each serial profile."""

import numpy as np
import pytest

from acquisition.devices.reader import Arrival
from acquisition.devices.sample_timeline import SampleTimeline
from acquisition.devices.sampler import sample
from acquisition.devices.transports.serial import SerialLink
from acquisition.files import ReadOptions, open_file
from acquisition.source import Channel, Gap, Kind, SourceInfo
from acquisition.timing.clock import HostClock
from monitor.analysis.results import analyze
from tests import needs
from tests.acquisition.devices.bench import SERIAL_PROFILES, encode, of_type, values, wait_for, wire
from tests.acquisition.devices.monitors.bedside import raised, source_of

SECONDS = 60


class Heard:
    """A source of what came down the wire. The host's clock is simulated, to save the minute."""

    def __init__(self, profile, raw, device):
        names = [each.name for each in profile.inputs]
        self.info = SourceInfo(tuple(i.channel(i.name, profile.rate_hz) for i in profile.inputs))
        link = SerialLink(profile, device.path, HostClock())
        line = SampleTimeline(profile, names, profile.rate_hz, link.jitter_s)
        encoder, self._blocks, frames = wire(profile), [], 0
        link.open()
        for part in np.array_split(raw, 4 * SECONDS):
            data = encode(encoder, part)
            device.write(data)
            wait_for(lambda data=data: link._port.in_waiting == len(data))
            frames += len(part)
            self._blocks += line.to_blocks([Arrival(frames / profile.rate_hz, link.read())])
        link.close()

    def blocks(self):
        return iter(self._blocks)


@pytest.mark.parametrize("profile", SERIAL_PROFILES.values(), ids=SERIAL_PROFILES)
def test_the_wire_gives_the_beats_that_the_same_samples_give_from_a_file(
    profile, terminal, tmp_path
):
    only_ecg = [each.kind for each in profile.inputs] == [Kind.ECG]
    record = needs.data("mitdb/101.hea" if only_ecg else "bidmc/bidmc01.hea")
    source = open_file(record, ReadOptions(to_s=SECONDS))
    raw = np.rint(np.concatenate(list(sample(source, profile, profile.rate_hz))))
    heard = Heard(profile, raw, terminal())
    assert len(of_type(heard.blocks(), Gap)) == len(profile.inputs)

    # Joining costs text its first line, and the last binary frame waits for its successor.
    raw = raw[1:] if profile.format == "lines" else raw[:-1]
    for each, column, result in zip(profile.inputs, raw.T, analyze(heard).channels, strict=True):
        sent = each.physical(column)
        if each.kind is Kind.SPO2:
            assert result.mean == sent[0]
            continue
        assert np.array_equal(values(heard.blocks(), each.name), sent)
        # The detectors' grids keep to the clock, so the file begins with the same gap.
        missing = round(of_type(heard.blocks(), Gap)[0].seconds * profile.rate_hz)
        sent = np.r_[[np.nan] * missing, sent]
        np.savetxt(path := tmp_path / "samples.csv", sent, header=each.name, comments="")
        options = ReadOptions(signal=each.kind, rate_hz=profile.rate_hz)
        [from_file] = analyze(open_file(path, options)).channels
        assert len(result.events) > (10 if each.kind is Kind.RESPIRATION else 60)
        assert np.diff(result.events.time) == pytest.approx(
            np.diff(from_file.events.time), abs=1e-6
        )


@pytest.mark.parametrize("name", ["berrymed", "cms50d", "cms50d-v7", "nonin-2", "nonin-7"])
def test_an_oximeters_own_spo2_raises_low_spo2_and_its_code_for_none_does_not(name, terminal):
    profile = SERIAL_PROFILES[name]
    record = open_file(needs.data("bidmc/bidmc01.hea"), ReadOptions(to_s=SECONDS))
    pleth = next(each for each in record.info.channels if each.kind is Kind.PPG)
    source = source_of(
        (pleth, values(list(record.blocks()), pleth.name)),
        (Channel("SpO2", Kind.SPO2, "%", 1.0), np.repeat([97.0, 0, 97, 85], [10, 3, 17, 30])),
    )
    raw = np.rint(np.concatenate(list(sample(source, profile, profile.rate_hz))))
    heard = Heard(profile, raw, terminal())
    assert set(np.nan_to_num(values(heard.blocks(), "SpO2"), nan=-1)) == {-1, 85, 97}
    assert raised(heard) == [("low-spo2", pytest.approx(40.7, abs=0.8))]
