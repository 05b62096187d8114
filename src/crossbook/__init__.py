"""Crossbook: a stock exchange that runs IEX's auctions and speaks IEX's protocols."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from crossbook.build import choose_build

if TYPE_CHECKING:
    from crossbook.quant import Live, Simulation, Strategy

__all__ = ["BUILD", "Live", "Simulation", "Strategy", "__version__"]
__version__ = "0.2.0"
BUILD = choose_build(Path(__file__).parent)


def __getattr__(name: str) -> object:
    """The quant's classes are loaded on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("crossbook.quant"), name)
