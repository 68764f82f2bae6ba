"""The blend: the book, the trades and the order flow in one forecast of the mid."""

from subtick.methods.blend.model import BlendModel

__all__ = ["BlendModel"]
