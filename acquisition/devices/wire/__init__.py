"""Wire formats: bytes to frames and back, with no I/O."""

from acquisition.devices.wire.base import Wire
from acquisition.devices.wire.bitalino import Bitalino
from acquisition.devices.wire.boards import Chords, OlimexP2
from acquisition.devices.wire.lines import Lines
from acquisition.devices.wire.oximeters import BerryMed, Contec, Contec7, Nonin2, Nonin7

SERIAL_FORMATS: dict[str, type[Wire]] = {
    "lines": Lines,
    "olimex-p2": OlimexP2,
    "chords": Chords,
    "bitalino": Bitalino,
    "berrymed": BerryMed,
    "contec": Contec,
    "contec-7": Contec7,
    "nonin-2": Nonin2,
    "nonin-7": Nonin7,
}
