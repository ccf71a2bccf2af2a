"""An NI data-acquisition device, sampled continuously by its own clock, through nidaqmx."""

import contextlib
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from acquisition.devices.profile import MOST_COLUMNS, Format, Profile
from acquisition.devices.transports.floating import FloatingInputs
from acquisition.devices.transports.link import Frames, Link, Lost, Piece
from acquisition.errors import UserError, import_extra
from acquisition.text.toml import TomlTable
from acquisition.timing.clock import Clock

_BUFFER_S = 60
_OVERRUNS = (-200279, -200361)
_RESERVED, _NEEDS_REPLUGGING = -50103, -50405
# A value that the device lacks, an input that it lacks, and a rate that is too high for so many.
_REFUSALS = (-200077, -200170, -200081)


class _Volts(Format):
    columns = MOST_COLUMNS
    default_step = None


class NiLink(Link):
    """One task for all of a profile's inputs, since the device has one converter and one clock."""

    formats: ClassVar = {"ni": _Volts}
    keys = ("ni",)
    port_hint = "Device, as Dev1; empty for the only one"
    silence = "{port} sends nothing; unplug it and plug it in again"

    def __init__(self, profile: Profile, port: str | None, clock: Clock) -> None:
        super().__init__(profile, port, clock)
        self._daq = import_extra("nidaqmx", "ni")
        self._serial_number = 0
        self._task: Any = None
        self._floating: FloatingInputs | None = None

    @staticmethod
    def configure(profile: Profile, top: TomlTable) -> Profile:
        for channel in top.tables("channel"):
            if "range" not in channel:
                channel.refuse("range", "is missing; add the input's range in volts, as [-10, 10]")
        table, choices = top.table("ni"), ("single-ended", "differential")
        table.allow("terminals")
        return replace(profile, terminals=table.text("terminals", choices[0], choices=choices))

    def open(self) -> None:
        daq, name = self._daq, self._wanted
        try:
            name, serial_number = self._find()
            self._start(name)
            self._wanted, self._serial_number = name, serial_number
        except (daq.errors.DaqNotFoundError, daq.errors.DaqNotSupportedError):
            raise UserError(
                "the NI-DAQmx driver is not installed; get it from NI, or run "
                "'python -m nidaqmx installdriver' (for a USB-6009, on Windows)"
            ) from None
        except daq.errors.DaqError as error:
            raise _explained(name or "the NI device", error, "cannot be started") from None

    def read(self) -> list[Piece]:
        try:
            return self._read_or_restart()
        except self._daq.errors.DaqError as error:
            raise _explained(str(self._wanted), error, "was unplugged, or failed") from None

    def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with contextlib.suppress(self._daq.errors.Error):
                task.close()

    def _find(self) -> tuple[str, int]:
        """Return the name and serial number of the device that was meant, or was open before."""
        devices = self._daq.system.System.local().devices
        numbers: dict[str, int] = {device.name: device.serial_num for device in devices}
        if self._serial_number:
            found = [name for name, number in numbers.items() if number == self._serial_number]
            if not found:
                raise UserError(f"the NI device with serial {self._serial_number:X} is unplugged")
        else:
            found = [name for name in numbers if name.lower() == (self._wanted or name).lower()]
        if len(found) == 1:
            return found[0], numbers[found[0]]
        if not numbers:
            raise UserError("the driver finds no NI device; plug it in, and look for it in NI MAX")
        problem = (
            "there are several NI devices" if found else f"no NI device is named {self._wanted}"
        )
        raise UserError(f"{problem}; name one of {', '.join(numbers)}")

    def _start(self, name: str) -> None:
        profile, constants = self._profile, self._daq.constants
        terminals = "DIFF" if profile.terminals == "differential" else "RSE"
        self._task = task = self._daq.Task()
        for each in profile.inputs:
            low, high = each.limits or (-10.0, 10.0)
            task.ai_channels.add_ai_voltage_chan(
                f"{name}/ai{each.index}",
                terminal_config=constants.TerminalConfiguration[terminals],
                min_val=low,
                max_val=high,
            )
        task.timing.cfg_samp_clk_timing(
            profile.rate_hz,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=max(1000, round(_BUFFER_S * (profile.rate_hz or 0))),
        )
        # The device divides its clock by a whole number, so the rate may not be the one asked for.
        self.rate_hz = task.timing.samp_clk_rate
        readers = import_extra("nidaqmx.stream_readers", "ni")
        self._reader = readers.AnalogMultiChannelReader(task.in_stream)
        task.start()
        self._read_s = self._clock.elapsed_s()
        # This outlasts a replugging, since it has learnt where each signal rests.
        if self._floating is None and profile.terminals == "single-ended":
            self._floating = FloatingInputs(len(profile.inputs), self.rate_hz or 1.0)

    def _read_or_restart(self) -> list[Piece]:
        try:
            if not (count := self._task.in_stream.avail_samp_per_chan):
                return []
            volts = np.empty((len(self._profile.inputs), count))
            count = self._reader.read_many_sample(volts, count, timeout=1.0)
        except self._daq.errors.DaqError as error:
            if error.error_code not in _OVERRUNS:
                raise
            self._task.stop()
            self._task.start()
            before_s, self._read_s = self._read_s, self._clock.elapsed_s()
            lost = round((self._read_s - before_s) * (self.rate_hz or 0))
            return [Lost(lost, "the device's buffer overran")]
        self._read_s = self._clock.elapsed_s()
        if self._floating:
            self._floating.add(volts.T[:count])
        return [Frames(volts.T[:count], floating=self._floating.found if self._floating else ())]


def _explained(name: str, error: Any, otherwise: str) -> UserError:
    code, first_line = error.error_code, str(error).strip().partition("\n")[0]
    if code == _RESERVED:
        return UserError(
            f"{name} is reserved by another task; close the program that is using it, "
            "such as NI MAX or LabVIEW"
        )
    if code == _NEEDS_REPLUGGING:
        return UserError(
            f"{name} has stopped answering (error {code}); unplug it and plug it in again"
        )
    if code in _REFUSALS:
        return UserError(f"{name} refuses the profile's inputs, ranges or rate: {first_line}")
    return UserError(f"{name} {otherwise} (NI-DAQmx error {code}): {first_line}")
