"""What do we talk about? Canonical layers, service URNs, shapes, findings."""
