"""How well a prototype agrees with a reference amplifier on the same activity."""
