"""What the writer and the reader of a result file agree on."""

from emivert.model.survey import Dipole, LineSource, Loop, PlaneWave

FORMAT = "emivert"
FORMAT_VERSION = 2
TIME_CONVENTION = "exp(-iwt)"

SOURCE_KINDS = (PlaneWave, LineSource, Dipole, Loop)
"""`/sources/kind` indexes this, so a new kind goes at the end."""
SOURCE_VECTORS = {"position": "m", "direction": "1", "polarization": "1"}
PROPERTY_UNITS = {"permittivity": "1", "conductivity": "S/m"}
