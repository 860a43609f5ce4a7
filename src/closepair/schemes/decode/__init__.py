"""Xie, Xu and Xu's method: shift the rows, decode them, and compare those that decode alike."""

from closepair.schemes.decode.method import Decode

__all__ = ["Decode"]
