# The product in GF(2^8), modulo u^8 + u^4 + u^3 + u + 1, in 110 gates.
# Source: tapsmith search START.alg --over 'GF(2)' --minimise gates --constants --trials 1 --seed 1
# Start: the circuit Mult-GF256-IrredPoly-84310 of NIST's circuit complexity project
problem custom
over GF(2)
claim y0 == x3 * h5 + x7 * h1 + x7 * h5 + x1 * h7 + x5 * h3 + x5 * h7 + x2 * h6 + x6 * h2 + x6 * h6 + x6 * h7 + x7 * h6 + x4 * h4 + x0 * h0
claim y1 == x0 * h1 + x1 * h0 + x7 * h7 + x2 * h7 + x6 * h3 + x3 * h6 + x7 * h2 + x4 * h5 + x5 * h4 + x3 * h5 + x7 * h1 + x7 * h5 + x1 * h7 + x5 * h3 + x5 * h7 + x2 * h6 + x6 * h2 + x6 * h6 + x4 * h4
claim y2 == x0 * h2 + x1 * h1 + x2 * h0 + x3 * h7 + x7 * h3 + x6 * h4 + x4 * h6 + x5 * h5 + x2 * h7 + x6 * h3 + x6 * h7 + x3 * h6 + x7 * h2 + x7 * h6 + x4 * h5 + x5 * h4
claim y3 == x3 * h7 + x7 * h3 + x7 * h7 + x6 * h4 + x4 * h6 + x5 * h5 + x4 * h7 + x5 * h6 + x6 * h5 + x7 * h4 + x0 * h3 + x1 * h2 + x2 * h1 + x3 * h0 + x3 * h5 + x7 * h1 + x7 * h5 + x1 * h7 + x5 * h3 + x5 * h7 + x2 * h6 + x6 * h2 + x6 * h6 + x6 * h7 + x7 * h6 + x4 * h4
claim y4 == x3 * h1 + x3 * h5 + x7 * h1 + x1 * h3 + x1 * h7 + x5 * h3 + x2 * h2 + x2 * h6 + x6 * h2 + x4 * h7 + x5 * h6 + x6 * h5 + x7 * h4 + x2 * h7 + x6 * h3 + x3 * h6 + x7 * h2 + x4 * h5 + x5 * h4 + x7 * h7 + x0 * h4 + x4 * h0 + x4 * h4
claim y5 == x3 * h7 + x7 * h3 + x6 * h4 + x4 * h6 + x5 * h5 + x5 * h7 + x6 * h6 + x7 * h5 + x2 * h3 + x2 * h7 + x6 * h3 + x3 * h2 + x3 * h6 + x7 * h2 + x0 * h5 + x4 * h1 + x4 * h5 + x1 * h4 + x5 * h0 + x5 * h4
claim y6 == x3 * h3 + x3 * h7 + x7 * h3 + x2 * h4 + x6 * h0 + x6 * h4 + x0 * h6 + x4 * h2 + x4 * h6 + x1 * h5 + x5 * h1 + x5 * h5 + x4 * h7 + x5 * h6 + x6 * h5 + x7 * h4 + x6 * h7 + x7 * h6
claim y7 == x0 * h7 + x4 * h3 + x4 * h7 + x1 * h6 + x5 * h2 + x5 * h6 + x2 * h5 + x6 * h1 + x6 * h5 + x3 * h4 + x7 * h0 + x7 * h4 + x5 * h7 + x6 * h6 + x7 * h5 + x7 * h7
a0 = x3 + x7
a1 = x5 + x7
a2 = x1 + x5
a3 = x1 + x3
a4 = x2 + x6
a5 = x2 + x3
a6 = x0 + x1
a7 = x4 + x0
a8 = x4 + x6
a9 = a2 + a0
a10 = a7 + a4
a11 = a7 + a2
b0 = h2 + h6
b1 = h6 + h4
b2 = h0 + h4
b3 = h1 + h5
b4 = h1 + h0
b5 = h5 + h7
b6 = h1 + h3
b7 = h2 + h3
b8 = b2 + b0
b9 = b3 + b2
b10 = b6 + b5
b11 = b10 + b3
m0 = x0 * h0
m1 = x1 * h1
m2 = x0 * h2
m3 = a6 * b7
m4 = a11 * b9
m5 = x2 * h2
m6 = a5 * b7
m7 = a5 * b4
m8 = a6 * b4
m9 = a3 * b6
m10 = a9 * b10
m11 = x3 * h3
m12 = x4 * h4
m13 = x5 * h5
m14 = a8 * b1
m15 = x4 * h5
m16 = a1 * b1
m17 = x6 * h7
m18 = a8 * b5
m19 = x6 * h6
m20 = x5 * h4
m21 = a1 * b5
m22 = x7 * h6
m23 = x7 * h7
m24 = a10 * b8
m25 = a10 * b10
m26 = a2 * b3
m27 = x2 * h0
m28 = a4 * b0
m29 = a7 * b2
m30 = a0 * b0
m31 = a4 * b11
m32 = a0 * b11
m33 = a9 * b8
t0 = m23 + m5
t1 = m16 + m18
t2 = m2 + m27
t3 = m6 + t1
t4 = m32 + t2
t5 = m30 + m31 + t3
t6 = m15 + m20 + t1 + t0
t7 = m14 + t4
t8 = m29 + t6
t9 = m28 + m5 + m1 + m10 + t4
t10 = m1 + t6 + t5
t11 = m26 + t9
t12 = m21 + t7 + m9 + t8
t13 = m13 + m19 + t10 + t7
t14 = m4 + t3 + t9 + t12
t15 = t2 + m11 + t11 + t13
y2 = m12 + t13
t16 = m3 + m7 + t15
t17 = m0 + m9 + t15
y0 = m17 + m22 + y2 + t17
t18 = m8 + t10 + y0
y1 = m11 + t18
y3 = t0 + t5 + t16
y4 = t17 + t12
y5 = t18 + t14
y6 = m24 + m10 + t11 + t8
y7 = m25 + m33 + t16 + t14
