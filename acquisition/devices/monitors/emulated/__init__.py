"""Patient monitors in software: the other side of each protocol, and a line to serve it on."""

from acquisition.devices.monitors.emulated.ge import EmulatedGe
from acquisition.devices.monitors.emulated.patient import EmulatedMonitor
from acquisition.devices.monitors.emulated.philips import EmulatedPhilips

EMULATED_MONITORS: dict[str, type[EmulatedMonitor]] = {
    "intellivue": EmulatedPhilips,
    "datex-ohmeda": EmulatedGe,
}
