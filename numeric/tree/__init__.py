"""Trees of rules as looped C, chosen by timing."""
