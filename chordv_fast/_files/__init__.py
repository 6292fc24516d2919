"""Reading and writing: detection, the formats, and output that never harms raw data."""

from .recording import Recording

__all__ = ["Recording"]  # `denoise` needs this alone, and should not wait for the formats
