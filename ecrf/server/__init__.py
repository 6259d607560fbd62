"""The network service that `ecrf serve` runs: LoST over HTTP, the web services and the console.

A running server is made of these processes:

- The **first process** (`serve.py`) loads the data, opens the listening sockets, watches the
  sources and runs the admin listener. It is also the first worker, and it starts all the others.
- **Further workers** (`processes.py`) exist when `server.workers` is above one. They inherit the
  listening sockets and answer requests exactly as the first process does.
- The **slow worker** (`runtime/slow_work.py`) has no listening socket and runs at low priority.
  The workers hand it whatever would keep a call waiting, such as spelling suggestions, huge shapes
  and map tiles. `server.slow_worker` can turn it off.
- A **compiler child** (`ecrf.provisioning.compiler`) runs for each reload. It reads the sources,
  writes a new version to the state directory, and exits.

The workers and the slow worker map the same compiled files into memory, so the data is held once.
They agree on the live version, and sum their counters, through `runtime/shared_state.py`. The
first process replaces any of them that ends or gets stuck, and none of them outlives it.

Start at `serve.py` for the life of the server, or at `api/lost.py` for the path of one call.
"""
