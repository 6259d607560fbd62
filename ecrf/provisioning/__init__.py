"""Keeping the served data current: watching sources, judging changes, and storing versions.

`provisioner.py` runs in the server and ties the rest together. A reload passes through the modules
in this order:

1. `reloader.py` looks at the sources, and `schedule.py` tells it which are due to be read.
2. `compiler.py` starts a child process, so that the work cannot slow or crash the server.
3. `update.py` runs in that process. It has `reading.py` read and store each source.
4. `decisions.py` divides the changes into those that go live and those that are held. It asks
   `gate/` about their harm, and `shapefile_parts.py` whether their files belong together.
5. `follower.py` commits the result to the state directory (`state/`), and swaps to it.

`upload.py` takes the place of step 3 for files that were sent to the admin listener.

`upkeep.py` checks the state directory between reloads, and `repair.py` deals with any damage in
it. `reporting.py` has what the server logs and publishes about all this.
"""
