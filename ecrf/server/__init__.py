"""HTTP: routes and peers."""
