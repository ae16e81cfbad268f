"""The search for adder graphs, compiled."""
