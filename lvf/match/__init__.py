"""The address matcher, which finds the records that the readings of an address could mean.

Start with `matcher`, which runs these steps, and `result`, which describes the `Match` that they
produce.

1. `scope` works out which places in the data the address can be in. `compare_place` grades each of
   them against the place that was sent.
2. `retrieve` finds the candidates: points and ranges in scope with the street and number, milepost
   or landmark. `compare_street`, `compare_road` and `compare_details` grade them, on the scales in
   `grades`. `same_address` says when a point and a range are one address.
3. `select` keeps the candidates that no other beats, by the scores in `scores`. `rivals` finds the
   losers that could still be meant, and `reasons` says why a match is not certain.
4. If there is no candidate, `fallback` finds the street, or else the town or county.

If that match is not certain, `local_aliases` adds readings, and the steps run again.

Throughout, *sent* is what the request gave and *stored* is what the data has. "Rule" and
"invariant" refer to those of docs/routing.md. The side of a centerline is chosen, and the position
interpolated, in `lvf.index`, whose docstring says where.

Nearly all of this runs for every request, so it avoids calls and objects that it can do without.
"""
