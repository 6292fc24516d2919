"""The version, where every part can reach it."""

__version__ = "0.5.0"
