"""Rounding errors of any program: a rigorous bound, and a search for the worst input."""
