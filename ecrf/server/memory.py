"""Giving freed memory back to the system."""

import ctypes


def release_freed() -> None:
    """glibc keeps what was freed between blocks that are still in use. Others have no such call."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
