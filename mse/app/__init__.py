"""The page in the browser. It holds no statistics: it calls what the commands call."""
