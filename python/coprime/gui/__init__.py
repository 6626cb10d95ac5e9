"""The Qt display. Qt is imported only when something here is used."""

# pyqtgraph takes the Qt that is loaded, or else the newest. GNU Radio's is this one.
import PyQt5.QtCore  # noqa: F401
