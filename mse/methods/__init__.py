"""The ways to estimate, each a module or a folder behind the contract in ``contract`` and ``result``."""
