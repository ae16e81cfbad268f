# AES's MixColumns in 94 XORs, at depth 4. Bit k of byte j is port 8j + k.
# Source: tapsmith search PROBLEM.alg --over 'GF(2)' --max-depth 4 --trials 2 --seed 1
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
a0 = x7 + x15
a1 = x15 + x23
a2 = x30 + x6
a3 = x14 + x30
a4 = x22 + x14
a5 = x28 + x4
a6 = x21 + x13
a7 = x21 + x5
a8 = x28 + x20
a9 = x15 + x31
a10 = x31 + x23
a11 = x11 + x19
a12 = x10 + x2
a13 = x25 + x1
a14 = x8 + x0
a15 = x8 + x16
a16 = x3 + a0
a17 = a2 + x23
a18 = a4 + x7
a19 = x6 + (x5 + x29)
a20 = x12 + (x28 + x29)
a21 = a6 + a5
a22 = x22 + a6
a23 = a3 + a7
a24 = a8 + a7
a25 = a9 + a5
a26 = x8 + a9
a27 = a3 + a9
a28 = x27 + x19 + a1
a29 = a12 + x18
a30 = x9 + (x10 + x26)
a31 = a14 + a0
a32 = x24 + a14
a33 = x9 + (x25 + x17)
a34 = a1 + a15
a35 = x12 + a8 + a16
a36 = x18 + x3 + a28
a37 = a9 + (x26 + a11)
a38 = a13 + x24 + a26
a39 = a15 + a31
y1 = a33 + a31
y0 = a32 + a39
y2 = x18 + (x1 + a30)
y3 = a0 + (a12 + (a11 + x27))
y4 = a35 + x11
y5 = a21 + a20
y6 = a23 + a22
y7 = a27 + a17
y8 = a34 + a32
y9 = a13 + (x17 + a34)
y10 = x17 + (a30 + a29)
y11 = x10 + a36
y12 = a1 + (x20 + (a5 + a11))
y13 = a24 + a20
y14 = a22 + a2
y15 = a18 + a10
y16 = a10 + a32
y17 = a38 + (x9 + a34)
y18 = a30 + (a33 + x2)
y19 = a36 + a37
y20 = x12 + (a28 + a25)
y21 = a6 + x29 + a24
y22 = a19 + a23
y23 = a18 + a27
y24 = a39 + a26
y25 = a38 + y1
y26 = a13 + a29
y27 = a37 + (x2 + a16)
y28 = x27 + a25 + a35
y29 = a21 + x5
y30 = a19 + a4
y31 = a17 + a0
