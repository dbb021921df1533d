"""Methods applied to groups, to the parts of a split and to periods."""
