"""Open a saved model."""

from __future__ import annotations

import os

from subtick import documents
from subtick.errors import DataError
from subtick.methods import METHODS, model_class
from subtick.model import Model


def load(path: str | os.PathLike[str]) -> Model:
    """The model that `model.save` wrote. The file is plain JSON, so opening it runs no code."""
    content = documents.read(path, "model")
    if isinstance(method := content.get("method"), str) and method not in METHODS:
        raise DataError(
            f"holds a model of method {method!r}, which this release lacks; upgrade subtick", path
        )
    if method not in METHODS:
        raise documents.damaged(path, "it names no method")
    return model_class(method)._from_dict(content, path)
