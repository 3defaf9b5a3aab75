"""The live view: a window, or a dashboard in the terminal."""
