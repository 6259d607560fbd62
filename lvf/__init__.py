"""Is this address real, and where is it?"""

__all__: list[str] = []
