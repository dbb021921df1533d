"""The ways in which rows can hold a table of inclusion patterns."""
