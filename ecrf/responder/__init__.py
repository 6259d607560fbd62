"""From a LoST request to its response. Nothing here does I/O.

Start with `responder.Responder`. A findService request takes two steps. `resolution` makes every
decision: the route, the warnings, the expiry, the service boundary and the validation. Then either
`responder` builds the response message from those decisions, or `templates` writes the same
response straight to bytes. A location with no route goes to another server or to a default route,
which `referrals` chooses.

"Rule N" and "invariant N" in this package are those of docs/routing.md.
"""
