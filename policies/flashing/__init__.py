"""Policies: ways of choosing which items to light next."""
