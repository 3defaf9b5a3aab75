"""A board that prints its samples, as for Arduino's plotter, Teleplot or a script."""
