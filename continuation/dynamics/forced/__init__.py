"""Periodically forced models."""
