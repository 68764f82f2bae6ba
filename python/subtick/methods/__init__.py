"""The pricing methods, one a module."""

from __future__ import annotations

from importlib import import_module

from subtick import checks
from subtick.model import Model

_CLASSES = {
    "blend": "BlendModel",
    "filter": "FilterModel",
    "window": "WindowModel",
    "microprice": "MicropriceModel",
    "weighted_mid": "WeightedMidModel",
    "uncertainty_zones": "UncertaintyZonesModel",
    "mid": "MidModel",
}
METHODS = tuple(_CLASSES)


def model_class(method: str) -> type[Model]:
    """The class of the method with this name."""
    module = import_module(f"{__name__}.{checks.one_of('method', method, METHODS)}")
    found: type[Model] = getattr(module, _CLASSES[method])
    return found
