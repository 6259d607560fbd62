"""Compiling stored sources into the arrays of a snapshot. None of this runs during a call.

`Store.compile` runs four steps, each of which gives one kind of file. Start with any of them:

1. `addresses.py` builds each source's address index. `aliases.py` finds its aliases in other
   sources.
2. `boundaries.py` gathers the boundaries of all sources. `service_layers.py` makes a layer for each
   service, and `grid.py` the grid over it.
3. `address_zones.py` works out which boundaries contain each source's addresses.
   `near_borders.py` finds the ranges for which that depends on the house number.
4. `local_aliases.py` gathers the operator's aliases, if there are any, and checks them.

`findings.py` reports the faults that show along the way, and `exception_codes.py` drops those that
a steward has marked as intended. `gap_periods.py` follows the gaps from one date to the next.
"""
