"""Asking a LoST server over HTTP, and testing one against a file of scenarios.

Start with `lost_client`. Its `LostClient` is the public Python API, and is also how this server
asks its peers. `scenarios` reads and writes the files of `ecrf test`, and `results` runs them.
"""
