"""Patient monitors' protocols: messages to samples, and the requests that they need. No I/O."""

from acquisition.devices.monitors.ge import GeRecords
from acquisition.devices.monitors.philips import PhilipsExport
from acquisition.devices.monitors.protocol import MonitorProtocol

MONITOR_FORMATS: dict[str, type[MonitorProtocol]] = {
    "intellivue": PhilipsExport,
    "datex-ohmeda": GeRecords,
}
