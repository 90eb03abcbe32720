"""Fuzzy and uncertainty analysis of inventory models for goods that spoil.

`__init__.pyi` lists the public names. They load on first use, so that commands start quickly.
"""

import lazy_loader

from fuzzyenoq.version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
