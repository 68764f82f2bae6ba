"""Open a saved model."""

from __future__ import annotations

import os
from typing import Any

from subtick import checks, documents
from subtick.errors import DataError
from subtick.methods import METHODS, model_class
from subtick.model import Model
from subtick.training import Training


def load(path: str | os.PathLike[str]) -> Model:
    """The model that `model.save` wrote. The file is plain JSON, so opening it runs no code."""
    return saved_model(documents.read(path, "model"), path)


def saved_model(content: dict[str, Any], path: str | os.PathLike[str]) -> Model:
    """The model whose `_to_dict`, in this release or an earlier one, the file at `path` holds."""
    if isinstance(method := content.get("method"), str) and method not in METHODS:
        raise DataError(
            f"holds a model of method {method!r}, which this release lacks; upgrade subtick", path
        )
    try:
        model = _model(content)
        # The rule checks the parameters; better now than in the middle of a trading day.
        model._pricer(model.level)
    except KeyError as error:
        raise documents.damaged(path, f"it lacks {error}") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise documents.damaged(path, error) from None
    return model


def _model(content: dict[str, Any]) -> Model:
    if not isinstance(content["parameters"], dict):
        raise TypeError("parameters must be a JSON object")
    horizon = content["horizon"]
    return model_class(content["method"])(
        parameters=content["parameters"],
        tick_size=checks.positive("tick_size", content["tick_size"]),
        max_gap=checks.positive("max_gap", content["max_gap"]),
        level=checks.probability("level", content["level"]),
        horizon=None if horizon is None else checks.positive("horizon", horizon),
        scale=checks.finite("scale", content["scale"]),
        training=Training.checked(content["training"]),
    )
