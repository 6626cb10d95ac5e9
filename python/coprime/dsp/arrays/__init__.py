"""Where antennas stand, and what their channels do to a signal."""
