"""Upper limits on sizes. They lie well above real use, and are checked before any allocation."""

CHANNELS = 64
MMSE_CHANNELS = 32  # the design solves a system of CHANNELS**2 unknowns
APERTURE = 1024  # units of spacing, first element to last
VIRTUAL_SIZE = 256
SPACING = 100.0  # wavelengths
PLANE = 64  # wavelengths across
PLANE_WITH_ELEVATION = 32  # the sky is scanned at a point for each quarter of a beam
SOURCES_OFF_GRID = 64
LEAST_FREQUENCY = 1e5  # hertz; a lower one was meant in megahertz
SNAPSHOTS = 2**40
OPEN_SUMS = 2**22  # overlapping windows times channels squared
SPECTRUM_POINTS = 2**16
DELAY = 2**20  # samples between channels
TABLE_ROWS = 20_000
PILOT_VALUES = 2**25  # samples times channels
DECIMATION = 10_000
BEAM_FRAME = 2**20  # samples, which must fit the beamformer's input buffers
BINS = 2**16
BAND_VALUES = 2**24  # a frame's samples times channels
EMISSIONS = 256  # in a frame
TRACKS = 256
TRANSMITTERS = 1024  # in the summary of a scan
TUNINGS = 1024  # of a sweep
RECORDING_CHANNELS = 1024  # of which a subset is used
