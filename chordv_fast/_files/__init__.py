"""Reading and writing: detection, the formats, and output that never harms raw data."""

from .reading import read
from .recording import Recording
from .writing import write

__all__ = ["Recording", "read", "write"]
