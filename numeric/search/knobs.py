"""The search's tuned numbers. Changing one changes what a seed finds, but never what is true."""

# Trials.
MOST_EFFORT = 16  # the longest trial, in units of the shortest
RACE_PRODUCTS = 40  # with more, the race is too slow, and rewiring does its work
WALK_PRODUCTS = 60  # a given algorithm with more is out of reach of a fresh walk
BLOCK = 4  # the largest size of a block of a large matrix product

# Flip-graph walks.
FLIPS = 100  # of one walk, for each cube of its number of products
MOST_FLIPS = 15_000_000
LOOKUPS = 300  # of the first annealing, likewise
MOST_LOOKUPS = 60_000_000
FLIP_SLICE = 1 << 21  # flips between two looks at the clock; look-ups are eight times quicker
FLIP_TEMPERATURES = (0.3, 0.4, 0.6)  # in additions, as all temperatures here
EAGERNESS = (0.3, 0.5, 1, 3)  # flips between plus transitions, for each square of the products
COMMUTING_EAGERNESS = (0.05, 0.1, 0.3)
SWAPS = 3  # where entries commute, one step in so many swaps a product's factors
LIFTS = 3
CHAINS = 16  # greedy circuits, of which the shortest gets signs
LARGE = 40  # products in the direct form, above which one method has to do

# The race, and its walk on sets of forms.
FREE_CONSTANTS = ((1,), (1, 2), (1, 2), (1, 2, 4), (1, 2, 3, 4), (1, 2, 3, 4, 5, 6, 8, 9))
FREE_SHIFTS = ((1, 2), (1, 2, 4), (1, 2, 4, 8))
TAP_CONSTANTS = (1, 2)
VARIANTS = 4  # of each nesting level
TEMPERATURE = 0.35
STEPS = 40
HOPE = 3  # additions that a walk may yet save after a move
PRICES = ((8, 1), (8, 1), (8, 9), (1, 64), (1, 64))  # of an addition and of a scaling
BURSTS = 6
HEADROOM = 4  # lets a walk halve its forms twice, and still have whole numbers

# Rewiring.
MOVES = 60  # of one round, for each square of the nodes
MOST_MOVES = 2_000_000
MOVE_SLICE = 100_000  # between two looks at the clock
SUM_PRICE = 8
TAP_PRICE = 3  # of a sum that does not count: if it were free, such sums would pile up
ELIMINATIONS = 4  # of which the thinnest is rewired
# The temperatures that a round may start from, and the one at which it ends.
SUM_HEAT = (0.18, 0.22, 0.26), 0.11
DEPTH_HEAT = (0.25, 0.3, 0.4), 0.12
FLIP_HEAT = (0.3, 0.45, 0.6), 0.13
SPLIT_HEAT = (0.25, 0.3, 0.33), 0.17  # with products to spare; above 0.4 a circuit melts
# In a hundred moves: changes of basis, splits and flips. The rest are on sums.
FLIP_ODDS = 3, 0, 17
SPLIT_ODDS = 1, 20, 32
