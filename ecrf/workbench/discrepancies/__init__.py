"""Discrepancy reports, as the stewards of the sources see them.

A report names no source. `subject` reads what it is about, such as an address or a layer, and
`placement` finds the sources that have those things. `listing` describes a report for the page,
and `index` remembers the sources of every report, so that a request reads only its own page.

Anyone may file a report, so nothing in one is trusted, not even the types of its members.
"""
