# The product in GF(2^6), modulo u^6 + u^3 + 1, in 57 gates.
# Source: tapsmith search PROBLEM.alg --over 'GF(2)' --minimise gates --trials 1 --seed 1
problem custom
over GF(2)
claim y0 == x0 * h0 + x5 * h1 + x4 * h2 + x3 * h3 + x2 * h4 + x5 * h4 + x1 * h5 + x4 * h5
claim y1 == x1 * h0 + x0 * h1 + x5 * h2 + x4 * h3 + x3 * h4 + x2 * h5 + x5 * h5
claim y2 == x2 * h0 + x1 * h1 + x0 * h2 + x5 * h3 + x4 * h4 + x3 * h5
claim y3 == x3 * h0 + x2 * h1 + x5 * h1 + x1 * h2 + x4 * h2 + x0 * h3 + x3 * h3 + x2 * h4 + x1 * h5
claim y4 == x4 * h0 + x3 * h1 + x2 * h2 + x5 * h2 + x1 * h3 + x4 * h3 + x0 * h4 + x3 * h4 + x2 * h5
claim y5 == x5 * h0 + x4 * h1 + x3 * h2 + x2 * h3 + x5 * h3 + x1 * h4 + x4 * h4 + x0 * h5 + x3 * h5
a0 = x4 + x1
a1 = x3 + x0
a2 = x2 + x5
b0 = h3 + h0
b1 = h2 + h5
b2 = h1 + h4
m0 = x5 * h1
m1 = x4 * h2
m2 = a1 * h3
m3 = a2 * h4
m4 = a0 * h5
m5 = x3 * b2
m6 = a2 * b1
m7 = x1 * h3
m8 = x0 * h4
m9 = x2 * h2
m10 = a2 * h3
m11 = x1 * b2
m12 = x0 * h2
m13 = x3 * h5
m14 = x3 * h0
m15 = x2 * b2
m16 = x1 * b1
m17 = x0 * b0
m18 = x4 * b0
m19 = x5 * h5
m20 = a0 * h0
m21 = a1 * h1
m22 = x5 * h0
m23 = x4 * h1
m24 = a1 * b1
m25 = x2 * b0
m26 = a0 * h4
t0 = m0 + m1 + m2
t1 = m5 + m6 + m18
t2 = m10 + m12 + m26
y0 = m3 + m4 + m17 + t0
y1 = m9 + m20 + m21 + t1
y2 = m11 + m13 + m25 + t2
y3 = m14 + m15 + m16 + t0
y4 = m7 + m8 + m19 + t1
y5 = m22 + m23 + m24 + t2
