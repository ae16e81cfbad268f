"""A plain Python function with loops, printed as C with sizes that are known only at run time."""
