"""Reports: single HTML pages that open offline."""
