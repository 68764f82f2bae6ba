"""The efficient price of a large-tick asset, the price between bid and ask, from its order flow."""

from importlib import import_module as _import_module

from subtick import _core

__version__ = _core.VERSION

# Each name loads its module at first use, which keeps `import subtick` quick.
_HOMES = {
    "DataError": "errors",
    "DataWarning": "errors",
    "Estimate": "estimate",
    "FitWarning": "errors",
    "Model": "model",
    "Response": "response",
    "Signal": "signals",
    "SmallTickWarning": "errors",
    "Stream": "streaming",
    "SubtickWarning": "errors",
    "Tape": "tape",
    "backtest": "backtesting",
    "evaluate": "evaluation",
    "estimate_sigma": "sigma",
    "fit": "fitting",
    "fit_response": "windowing.fit",
    "load": "loading",
    "monte_carlo": "experiment",
    "read": "reading",
    "simulate": "simulation",
}


def __getattr__(name: str) -> object:
    if name == "theory":
        return _import_module("subtick.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'subtick' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"subtick.{_HOMES[name]}"), name)
    return globals()[name]
