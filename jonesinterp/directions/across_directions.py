"""Offer the verbs what they do once every direction of a set has had its turn."""

from jonesinterp.directions.borrowing import borrowed
from jonesinterp.directions.new_directions import towards

__all__ = ["borrowed", "towards"]
