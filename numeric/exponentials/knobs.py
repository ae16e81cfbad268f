"""The tuned numbers behind a fit's order, each with its reason.

A cost is -2 log-likelihood plus prices. benchmarks/estimators.py measures their effect.
"""

# The level of the F test that prices the first mode, so that pure noise gives order 0.
FALSE_FIRST = 2e-3
# Mode k is tested at k times FALSE_NEXT, up to FALSE_MOST: where there is one mode there are often
# more, and a miss costs most.
FALSE_NEXT, FALSE_MOST = 8e-3, 0.05
# A mode that grows by more than a neper along the record is rare, and costs this much more.
GROWTH_PRICE = 6.0
# Modes that change by this many nepers a sample may be a few bad samples at an end, so a fit with
# any also pays the price of uneven noise.
BRIEF = 0.6
# How often noise may split a multiple pole.
FALSE_SPLIT = 3e-3
# What white noise itself gains, once in a thousand records, by passing for coloured or uneven.
COLOUR_PRICE, LEVEL_PRICE = 12.0, 16.0
# Of the peak: the lowest level of uneven noise, or a silent stretch would outweigh all the rest.
QUIETEST = 1e-7
# A fit is explored if it costs under REACH / samples more than the best: in a short record,
# missing modes pass for noise and so hide each other.
REACH = 1000.0
# A linear step may promise this much too little; and a change under TRIFLE is no progress.
SLACK, TRIFLE = 4.0, 0.3
# A term within this many standard errors of zero is worth a try without; within IDLE, it cannot pay
# its price.
WEAK, IDLE = 6.0, 4.2
# A richer fit draws a warning if it leaves g > CLEAR_GAIN times less noise, and costs under
# DOUBT · log g more. These weigh silent errors against false warnings.
CLEAR_GAIN, DOUBT = 1.2, 38.0
# A difference of cost that is decisive: odds of 20 to 1.
DECISIVE = 6.0
# A flaw in the noise that gains less than this a sample can be certain, and yet not matter.
SLIGHT = 0.03
# Work allowed, in about microseconds: to choose an order, to better a given one, and for each of
# the grouping and the polish. A long record gets at least LEAST_FITS fits for each.
CHOOSING, BETTERING, FINISHING, LEAST_FITS = 1.5e6, 2e5, 1e5, 7
