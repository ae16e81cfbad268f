# Levinson's recursion for a predictor of order 3, from the lags r0 to r3.
problem custom
arguments r[4]
results a[3]
claim r0*a0 + r1*a1 + r2*a2 == -r1
claim r1*a0 + r0*a1 + r1*a2 == -r2
claim r2*a0 + r1*a1 + r0*a2 == -r3
k1 = -r1 / r0
e1 = r0 + k1*r1
k2 = -(r2 + k1*r1) / e1
b1 = k1 + k2*k1
e2 = e1 - e1*k2*k2
a2 = -(r3 + b1*r2 + k2*r1) / e2
a0 = b1 + a2*k2
a1 = k2 + a2*b1
