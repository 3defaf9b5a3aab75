"""The methods. Each has `Settings` and `run`."""
