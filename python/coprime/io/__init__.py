"""Files: recordings, calibrations, tables and bearing logs."""
