"""Giving freed memory back to the system."""

import ctypes


def release_freed_memory() -> None:
    """Make glibc return the memory that it keeps between blocks that are still in use.

    This does nothing with a C library that has no `malloc_trim`.
    """
    if malloc_trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        malloc_trim(0)
