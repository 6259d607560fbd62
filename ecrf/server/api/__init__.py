"""The HTTP routes of the public listener. None of them changes the routing data.

`routes.py` assembles them all, and `lost.py` answers LoST, with `peers.py` for the requests that
belong to another server. `conversion.py`, `discrepancies.py` and `planned_changes.py` hold one web
service each, and `openapi.py` describes the JSON routes.
"""
