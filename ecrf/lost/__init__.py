"""What do the bytes say? LoST to and from typed messages, with no I/O."""
