"""The Qt display. Qt is imported only when something here is used."""
