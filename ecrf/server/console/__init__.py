"""The web console, and the map data and JSON that it reads."""
