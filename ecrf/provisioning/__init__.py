"""Which version is live? Watching, compiling, swapping, rolling back."""
