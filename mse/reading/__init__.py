"""From files to a table: ``files`` turns bytes into rows, and ``layouts`` turns rows into a table."""
