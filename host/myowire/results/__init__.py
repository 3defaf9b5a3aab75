"""What an analysis hands to the user: a trial's results, and a comparison of two."""
