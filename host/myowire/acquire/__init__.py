"""From a link to blocks of samples, and from blocks to a file."""
