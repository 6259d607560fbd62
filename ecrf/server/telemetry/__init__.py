"""What the server reports about itself and about the queries that it has answered.

`status.py` is behind /status and /readyz, `metrics.py` behind /metrics, and `failures.py` behind
/api/failures. `logs.py` writes the server's log. `query_log.py` records whole queries, and is the
only module here that writes a caller's location. `public_status.py` takes what is private out of
/status, and `finding_log.py` logs the findings that a date brings into force.
"""
