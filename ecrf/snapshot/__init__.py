"""The compiled data that requests read.

Sources are compiled, away from the request path, into files of arrays that every process maps into
memory. A `Snapshot` is one version of that data, opened for answering. It never changes.

Start with `snapshot.py`, which is what a request sees, and then `boundaries.py`. `store.py` decides
which files a snapshot consists of, and the `compile` subpackage produces their contents.

These terms are used throughout:

Service layer
    The boundaries of one service, such as police, gathered from all sources.

Boundary ids
    The rows, in one service layer, of all the boundaries that contain a position, as a sorted
    tuple. `()` means that none does, `(3,)` that one does, and `(3, 7)` that the position is in a
    stack or an overlap, or on a shared edge. Boundary ids depend only on geometry, never on the
    time or on policy, so they can be worked out in advance. `ecrf.routing` turns them into an
    answer.

Zone
    All the positions that have the same boundary ids. An array cannot hold tuples, so it holds the
    zone's number, which is an index into a list of boundary ids that goes with the array. A zone
    in this sense has nothing to do with an emergency service zone (ESZ).
"""
