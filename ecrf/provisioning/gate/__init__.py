"""The gate, which decides whether new data may go live without a person's approval."""
