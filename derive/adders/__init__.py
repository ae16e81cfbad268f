"""Constant multiplications as graphs of shifts and additions."""
