"""From a location to the agencies that serve it.

Start with `router.Router`, which the server, the commands and the data checks all use. It passes a
point or an area to `geodetic` and an address to `civic`. Both ask `agencies` which boundaries cover
a position, and `decisions` which of those boundaries get the call. The result is an
`answer.Answer`. `ecrf.responder` turns that into a LoST response.

"Rule N" and "invariant N" in this package are those of docs/routing.md.
"""
