"""The table of transports: the ways to reach a device. Each link says what it adds to a profile."""

from acquisition.devices.transports.bluetooth import BluetoothLink
from acquisition.devices.transports.link import Link
from acquisition.devices.transports.lsl import LslLink
from acquisition.devices.transports.monitor import MonitorLink
from acquisition.devices.transports.ni import NiLink
from acquisition.devices.transports.serial import SerialLink

TRANSPORTS: dict[str, type[Link]] = {
    "serial": SerialLink,
    "bluetooth": BluetoothLink,
    "ni": NiLink,
    "lsl": LslLink,
    "monitor": MonitorLink,
}
