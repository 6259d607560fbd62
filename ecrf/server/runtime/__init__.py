"""What keeps a worker running: the live data, the slow worker, TLS and the limits on clients.

Start at `shared_state.py`, through which the processes coordinate, and then read
`live_snapshot.py`, which uses it to switch them all to a new version of the data.
`watchdog.py` uses it to find a process that is stuck.
"""
