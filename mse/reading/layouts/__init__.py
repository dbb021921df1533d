"""From rows to a table. Each layout in ``shapes`` proposes readings, and `choosing` accepts a sole survivor."""
