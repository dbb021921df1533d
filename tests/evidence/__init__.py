"""Simulations whose figures stand in the docs. Run one as python -m tests.evidence.NAME; the tests run smaller ones."""
