"""Large algorithms as trees of rules, whose leaves are small programs."""
