"""Telling a subject who rests from one who attends, and sparing them flashes."""
