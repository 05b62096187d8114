"""An old import path, kept for programs written against it. See `crossbook.scenario`."""

import sys
from importlib import import_module

from crossbook.scenario import *  # noqa: F403
from crossbook.scenario import __all__ as __all__

# This was a package, so its modules can still be imported through it.
for _package, _names in {
    "inputs": "jsontext values",
    "scenario": "account capture commands events lines player rules wording",
}.items():
    for _name in _names.split():
        _module = import_module(f"crossbook.{_package}.{_name}")
        globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
