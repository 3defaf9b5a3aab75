"""From measures of each window to the verdict. `analyse` and the monitor share all of it."""
