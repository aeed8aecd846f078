"""The dashboard of BPMM Explorer. It shows what `bpmm_core` computes, and computes no statistics."""

from .launch import Explorer, explore

__all__ = ["Explorer", "explore"]
