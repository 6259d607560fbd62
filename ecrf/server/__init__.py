"""HTTP: routes, processes, TLS, metrics, peers and the web console."""
