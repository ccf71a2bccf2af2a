"""The choice of one device and its port."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QWidget

from acquisition.devices import DeviceChoice, builtin_profiles, list_ports
from acquisition.devices.transports import TRANSPORTS
from monitor.dashboard.widgets import Choice, column


class DevicePicker(QWidget):
    """A list of the built-in profiles, over a port that is chosen or typed."""

    def __init__(self, description: str = "", port: str = "") -> None:
        super().__init__()
        self.device = Choice("Device", self._list_ports, narrow=True)
        self.device.offer(((p.description, p) for p in builtin_profiles()), description)
        self.port = Choice("Port", narrow=True)
        self.port.setEditable(True)
        self.port.installEventFilter(self)
        self.setLayout(column(self.device, self.port, gap=4))
        self._list_ports()
        if description == self.device.currentText():
            self.port.setEditText(port)

    def choice(self) -> DeviceChoice:
        """Return what is chosen."""
        return DeviceChoice(self.device.currentData(), self.port.currentText().strip() or None)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonPress:
            self._list_ports()  # The device may have been plugged in since.
        return False

    def _list_ports(self) -> None:
        typed, transport = self.port.currentText(), TRANSPORTS[self.device.currentData().transport]
        ports = list_ports() if "serial" in transport.keys else ()
        self.port.offer((port.path, None) for port in ports)
        self.port.setEditText(typed)
        if field := self.port.lineEdit():
            field.setPlaceholderText(transport.port_hint)
