# AES's MixColumns in 98 XORs, at depth 3. Bit k of byte j is port 8j + k.
# Source: tapsmith search PROBLEM.alg --over 'GF(2)' --max-depth 3 --trials 2 --seed 1
problem custom
over GF(2)
claim y0 == x7 + x8 + x15 + x16 + x24
claim y1 == x0 + x7 + x8 + x9 + x15 + x17 + x25
claim y2 == x1 + x9 + x10 + x18 + x26
claim y3 == x2 + x7 + x10 + x11 + x15 + x19 + x27
claim y4 == x3 + x7 + x11 + x12 + x15 + x20 + x28
claim y5 == x4 + x12 + x13 + x21 + x29
claim y6 == x5 + x13 + x14 + x22 + x30
claim y7 == x6 + x14 + x15 + x23 + x31
claim y8 == x0 + x15 + x16 + x23 + x24
claim y9 == x1 + x8 + x15 + x16 + x17 + x23 + x25
claim y10 == x2 + x9 + x17 + x18 + x26
claim y11 == x3 + x10 + x15 + x18 + x19 + x23 + x27
claim y12 == x4 + x11 + x15 + x19 + x20 + x23 + x28
claim y13 == x5 + x12 + x20 + x21 + x29
claim y14 == x6 + x13 + x21 + x22 + x30
claim y15 == x7 + x14 + x22 + x23 + x31
claim y16 == x0 + x8 + x23 + x24 + x31
claim y17 == x1 + x9 + x16 + x23 + x24 + x25 + x31
claim y18 == x2 + x10 + x17 + x25 + x26
claim y19 == x3 + x11 + x18 + x23 + x26 + x27 + x31
claim y20 == x4 + x12 + x19 + x23 + x27 + x28 + x31
claim y21 == x5 + x13 + x20 + x28 + x29
claim y22 == x6 + x14 + x21 + x29 + x30
claim y23 == x7 + x15 + x22 + x30 + x31
claim y24 == x0 + x7 + x8 + x16 + x31
claim y25 == x0 + x1 + x7 + x9 + x17 + x24 + x31
claim y26 == x1 + x2 + x10 + x18 + x25
claim y27 == x2 + x3 + x7 + x11 + x19 + x26 + x31
claim y28 == x3 + x4 + x7 + x12 + x20 + x27 + x31
claim y29 == x4 + x5 + x13 + x21 + x28
claim y30 == x5 + x6 + x14 + x22 + x29
claim y31 == x6 + x7 + x15 + x23 + x30
a0 = x15 + x7
a1 = x15 + x23
a2 = x29 + x21
a3 = x22 + x30
a4 = x21 + x5
a5 = x28 + x12
a6 = x4 + x12
a7 = x13 + x5
a8 = x7 + x31
a9 = x23 + x31
a10 = x20 + x3
a11 = x28 + x20
a12 = x2 + x26
a13 = x19 + x11
a14 = x27 + x19
a15 = x18 + x3
a16 = x17 + x1
a17 = x2 + x10
a18 = x25 + x17
a19 = x1 + x9
a20 = x24 + x0
a21 = x16 + x25
a22 = x0 + x8
a23 = x6 + a0
a24 = x11 + a0
a25 = x6 + x14 + a2
a26 = a4 + a5
a27 = x13 + a6
a28 = a7 + a3
a29 = x24 + a9
a30 = x14 + x7 + a9
a31 = a11 + x29
a32 = a16 + x18
a33 = a18 + a17
a34 = a19 + a12
a35 = a20 + x16
a36 = a22 + a0
y0 = a36 + a35
y1 = x9 + a18 + a36
y2 = a17 + x18 + a34
y3 = a17 + a14 + a24
y4 = a24 + (a5 + a10)
y5 = a2 + a27
y6 = a28 + x14
y7 = a23 + a30
y8 = a1 + a35
y9 = a1 + a21 + (x8 + a16)
y10 = a34 + a32
y11 = x10 + a1 + (a14 + a15)
y12 = a13 + a1 + (a11 + x4)
y13 = a26 + a31
y14 = x6 + a4 + a28
y15 = x22 + a30
y16 = a22 + a29
y17 = a19 + a21 + a29
y18 = x26 + a33
y19 = a15 + a9 + (x27 + (x11 + x26))
y20 = a6 + a14 + (x28 + a9)
y21 = a7 + a31
y22 = a25 + x30
y23 = a3 + (x31 + a0)
y24 = a22 + (a8 + x16)
y25 = a20 + a8 + (x9 + a16)
y26 = a33 + a32
y27 = x3 + a8 + (a13 + a12)
y28 = a10 + x27 + (a6 + a8)
y29 = a27 + a26
y30 = a4 + x22 + a25
y31 = x30 + x23 + a23
