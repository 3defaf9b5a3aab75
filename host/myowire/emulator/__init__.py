"""A board without hardware: the real firmware, with its pins, ADC and radio modelled."""
