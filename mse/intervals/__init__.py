"""Confidence limits, on arrays. docs/methods.md defines each."""
