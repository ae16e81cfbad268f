"""The tuned numbers behind a fit's order, each with what was measured without it.

A cost is -2 log-likelihood plus prices. "Sums" are the signals of benchmarks/estimators.py.
"""

# The level of the F test of a first mode. At 0.8%, more faint tones pass, and noise warns more.
FALSE_FIRST = 2e-3
# Mode k of N samples is tested at k / N times this. At 0.3, 0.6 and 1, of 390 sums 23, 18 and 17
# are poor fits, and 4, 9 and 14 draw a false warning.
FALSE_NEXT = 0.4
# For each mode that grows by a neper along the record. Without: 16 of 140 sums warn, not 12.
GROWTH_PRICE = 6.0
# A mode that changes by this many nepers a sample may be an outlier, and pays SHAPE_PRICE.
# Without, a bad first sample nearly always draws poles; at 0.6, in 7 of 40. At 0.3, modes are lost.
BRIEF = 0.4
# The level of the F test that keeps close poles apart: how often noise splits a multiple one.
FALSE_SPLIT = 3e-3
# For coloured or uneven noise. Without: 3 or 13 more false warnings on 140 sums.
SHAPE_PRICE = 16.0
# Of the peak: the lowest level of noise. Without, a silent stretch can break the least squares.
QUIETEST = 1e-7
# Fits within REACH / N of the least cost are explored. At 1,000, 18 of 390 sums are poor, not 14.
REACH = 1500.0
# Steps of polish for a trial, and the least gain that counts. 10, or 0: a sixth more work, in vain.
STEPS, TRIFLE = 5, 0.3
# A given order is searched for only if ESPRIT has a term within so many errors of 0, or misses one.
WEAK = 6.0
# Odds of 20 to 1. With 4 less, the screening of trials loses the order of 1 sum in 140.
DECISIVE = 6.0
# A richer fit is a rival if it leaves g > CLEAR_GAIN times less noise (without: 18 of 140 sums
# warn, not 12), costs under DECISIVE + DOUBT · log g more (the silent errors of the sums against
# their false warnings), and has over LEAST_FREEDOM degrees: the first number against order 0, or
# pure noise warns, and the second otherwise, or modes that mask each other in 32 samples do not.
CLEAR_GAIN, DOUBT, LEAST_FREEDOM = 1.2, 20.0, (12, 4)
# A flaw that gains less a sample draws no warning. Without, AR(1) of 0.1 in 8,192 samples does.
SLIGHT = 0.03
# Work allowed, in about microseconds, and set by the speed targets: to choose an order, to better a
# given one, and to group or polish. A long record gets at least LEAST_FITS fits for each.
CHOOSING, BETTERING, FINISHING, LEAST_FITS = 1.5e6, 2e5, 1e5, 7
