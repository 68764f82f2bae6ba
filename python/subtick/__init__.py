"""The efficient price of a large-tick asset, the price between bid and ask, from its order flow."""

import importlib as _importlib
import typing as _typing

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

__all__ = [*_HOMES, "theory"]

if _typing.TYPE_CHECKING:
    from subtick import theory as theory
    from subtick.backtesting import backtest as backtest
    from subtick.errors import DataError as DataError
    from subtick.errors import DataWarning as DataWarning
    from subtick.errors import FitWarning as FitWarning
    from subtick.errors import SmallTickWarning as SmallTickWarning
    from subtick.errors import SubtickWarning as SubtickWarning
    from subtick.estimate import Estimate as Estimate
    from subtick.evaluation import evaluate as evaluate
    from subtick.experiment import monte_carlo as monte_carlo
    from subtick.fitting import fit as fit
    from subtick.loading import load as load
    from subtick.model import Model as Model
    from subtick.reading import read as read
    from subtick.response import Response as Response
    from subtick.sigma import estimate_sigma as estimate_sigma
    from subtick.signals import Signal as Signal
    from subtick.simulation import simulate as simulate
    from subtick.streaming import Stream as Stream
    from subtick.tape import Tape as Tape
    from subtick.windowing.fit import fit_response as fit_response
else:

    def __getattr__(name: str) -> object:
        if name == "theory":
            return _importlib.import_module("subtick.theory")
        if name not in _HOMES:
            raise AttributeError(f"module 'subtick' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"subtick.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
