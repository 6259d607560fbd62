"""The web console: a map on which to try locations and inspect the live data.

Start at `routes.py`. The page itself is in `page/`. It reads the JSON that `views.py` builds, and
the map tiles that `tiles.py` draws.
"""
