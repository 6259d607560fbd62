"""How is it kept for speed? Compiling, the on-disk format and the boundary index."""
