"""What the sources without a sample index share: finding their rate, their losses and a scale."""
