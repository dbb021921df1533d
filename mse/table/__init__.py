"""A table of inclusion patterns, and what can be done to one. It knows no file."""
