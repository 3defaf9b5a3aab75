"""The host's side of the myowire protocol."""
