# The product in GF(2^7), modulo u^7 + u^4 + 1, in 82 gates.
# Source: tapsmith search PROBLEM.alg --over 'GF(2)' --minimise gates --trials 7 --seed 1
problem custom
over GF(2)
claim y0 == x0 * h0 + x6 * h1 + x5 * h2 + x4 * h3 + x3 * h4 + x6 * h4 + x2 * h5 + x5 * h5 + x1 * h6 + x4 * h6
claim y1 == x1 * h0 + x0 * h1 + x6 * h2 + x5 * h3 + x4 * h4 + x3 * h5 + x6 * h5 + x2 * h6 + x5 * h6
claim y2 == x2 * h0 + x1 * h1 + x0 * h2 + x6 * h3 + x5 * h4 + x4 * h5 + x3 * h6 + x6 * h6
claim y3 == x3 * h0 + x2 * h1 + x1 * h2 + x0 * h3 + x6 * h4 + x5 * h5 + x4 * h6
claim y4 == x4 * h0 + x3 * h1 + x6 * h1 + x2 * h2 + x5 * h2 + x1 * h3 + x4 * h3 + x0 * h4 + x3 * h4 + x6 * h4 + x2 * h5 + x5 * h5 + x6 * h5 + x1 * h6 + x4 * h6 + x5 * h6
claim y5 == x5 * h0 + x4 * h1 + x3 * h2 + x6 * h2 + x2 * h3 + x5 * h3 + x1 * h4 + x4 * h4 + x0 * h5 + x3 * h5 + x6 * h5 + x2 * h6 + x5 * h6 + x6 * h6
claim y6 == x6 * h0 + x5 * h1 + x4 * h2 + x3 * h3 + x6 * h3 + x2 * h4 + x5 * h4 + x1 * h5 + x4 * h5 + x0 * h6 + x3 * h6 + x6 * h6
a0 = x6 + x2
a1 = x0 + x4
a2 = x5 + x2
a3 = x3 + x0
a4 = x6 + x3
a5 = x1 + x4
a6 = x5 + x1
a7 = x5 + a0
a8 = a1 + a4
b0 = h3 + h6
b1 = h2 + h6
b2 = h5 + h2
b3 = h0 + h4
b4 = h5 + b1
b5 = h1 + b3
b6 = h0 + b5
m0 = a1 * h3
m1 = x6 * b3
m2 = x5 * h5
m3 = x5 * h4
m4 = a4 * b4
m5 = a8 * b0
m6 = a7 * b0
m7 = x1 * b1
m8 = x2 * h2
m9 = a7 * b6
m10 = x4 * h0
m11 = a0 * h1
m12 = x3 * b5
m13 = a4 * b6
m14 = a5 * b6
m15 = a3 * h2
m16 = x0 * h4
m17 = a2 * h0
m18 = x1 * h3
m19 = a5 * b4
m20 = x3 * b1
m21 = a6 * b3
m22 = x1 * b5
m23 = a2 * b2
m24 = a5 * b0
m25 = x0 * b2
m26 = a3 * b3
m27 = a7 * b4
m28 = a0 * b1
m29 = a1 * h1
m30 = x4 * h5
m31 = a0 * h3
m32 = x6 * b0
t0 = m0 + m7 + m11
t1 = m12 + m18
t2 = m13 + m24
t3 = m15 + m21 + m32
t4 = m20 + m22 + t3
t5 = m8 + m16 + t2
t6 = m4 + m6 + m14 + t4
y0 = m23 + m26 + t1 + t5
y1 = m29 + m31 + t3 + t6
y2 = m17 + m30 + t4
y3 = m2 + t2 + t0 + t1
y4 = m10 + m27 + m28 + t5
y5 = m3 + m25 + t6
y6 = m1 + m5 + m9 + m19 + t0
