"""Address points and centerline ranges, in sorted arrays that can be mapped from disk.

Start with `addresses.AddressIndex`, which reads the arrays of one source and returns each point or
range that it finds as a `records.Record`. `build` makes the arrays, and describes their layout.
`places` lists the counties, towns and postal codes of all sources together.

These words are used throughout:

- A *segment* is one centerline feature. It has a left and a right *side*, and each side is a row of
  its own, with its own range of numbers and its own place. "Side" and "range" mean the same row.
- A *place* is everything in an address above its street: the state, county, town, ZIP code and so
  on. A *detail* is everything below its number, such as a unit.
- A *term* is the period in which a feature is in force, together with its `codes.RecordStatus`.
- An *area* is the polygon of a whole county or town.

An address on a centerline is located in three steps:

1. `AddressIndex.sides_at` finds the street's sides, or `aliased_at` if the name is an alias. Both
   leave the choice to `_sides_holding`, which keeps each side whose range holds the number and
   whose parity (odd, even or both) fits it. If several do, `lvf.match.select` chooses among them.
2. `interpolate.fraction_of_range` says how far along the segment the number lies.
3. `interpolate.beside_road` interpolates the position, and sets it back to the left or right of the
   line. `Record.position` makes both of these calls.

`fingerprints` and `joins` work on whole columns at once, for data checks and for comparing two
versions of the data. No request uses them to match an address.
"""
