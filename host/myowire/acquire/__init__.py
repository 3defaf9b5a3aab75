"""From an address to a connected board, and from a board to a file."""
