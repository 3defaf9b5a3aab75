"""Works out what a file leaves unsaid: what a signal is, its rate and its numbers."""
