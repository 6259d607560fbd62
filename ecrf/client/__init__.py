"""What does another server say? LoST over HTTP, and test scenarios."""
