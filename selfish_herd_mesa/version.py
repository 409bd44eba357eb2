"""The version, which the build and every stored result read from here."""

__version__ = "0.5.0"
