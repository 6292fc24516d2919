"""Reading and writing: one module for each format."""

from .reading import read
from .recording import Recording
from .writing import write

__all__ = ["Recording", "read", "write"]
