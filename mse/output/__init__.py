"""Results as text, JSON, CSV and xlsx."""
