"""Immutable results with lazy, cached inference. Private."""
