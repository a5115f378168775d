"""Typed results as text, JSON, history and pictures."""
