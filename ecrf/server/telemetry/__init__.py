"""What the server reports about itself and about the queries that it has answered.

`status.py` is behind /status and /readyz, `metrics.py` behind /metrics, and `failures.py` behind
/api/failures. `logs.py` writes the server's log. `query_log.py` records whole queries, and is the
only module here that writes a caller's location.
"""
