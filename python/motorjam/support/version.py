"""The package's version, which is set in Cargo.toml."""

from importlib.metadata import version

__version__ = version("motorjam")
