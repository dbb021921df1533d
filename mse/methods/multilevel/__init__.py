"""The multilevel model †, which keeps every low-order interaction and shrinks it. docs/multilevel.md defines it."""

from mse.methods.multilevel.multilevel_method import Multilevel

__all__ = ["Multilevel"]
