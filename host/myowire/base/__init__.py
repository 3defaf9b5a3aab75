"""What everything else stands on: errors, files, text and text tables."""
