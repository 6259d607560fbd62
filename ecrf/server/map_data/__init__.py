"""The map data service: the live layers as OGC API - Features (OGC 17-069r4), under /features.

A *collection* is all the layers of one kind, or all the boundaries of one service. A *part* is one
source's share of a collection. Parts are compiled when they are first asked for, by a child process
(`compiler.py`), into files that are mapped and searched where they lie (`parts.py`). A reload
therefore costs nothing until somebody reads, and then only the sources that changed are compiled.

Start at `routes.py`, which hands each request to `resources.py` in the slow worker.
"""
