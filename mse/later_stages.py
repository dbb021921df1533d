"""The one way from an early stage to a later one.

Imports point one way, but released methods such as ``Table.from_frame`` and ``summary()`` need a later stage. They
call it as an attribute of this module, which imports it on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.output import descriptions, estimates, text, two_list_text
    from mse.reading import read

__all__ = ["descriptions", "estimates", "read", "text", "two_list_text"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("mse.reading.read" if name == "read" else f"mse.output.{name}")
