# AES's MixColumns in 89 XORs. Bit k of byte j is port 8j + k.
# Source: tapsmith search PROBLEM.alg --over 'GF(2)' --trials 4 --seed 1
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
a0 = x6 + x30
a1 = x15 + x7
a2 = x29 + x5
a3 = x22 + x6
a4 = x4 + x28
a5 = x13 + x21
a6 = x13 + x29
a7 = x31 + x23
a8 = x7 + x31
a9 = x4 + x20
a10 = x12 + x20
a11 = x11 + x3
a12 = x18 + x26
a13 = x10 + x18
a14 = x0 + x8
a15 = x16 + x24
a16 = x23 + a0
a17 = x14 + a3
a18 = x5 + a4
a19 = x14 + a5
a20 = a0 + a6
a21 = a7 + x19
a22 = a9 + a6
a23 = x21 + a10
a24 = x19 + a11
a25 = x25 + a13
a26 = a13 + a1
a27 = x16 + a14
a28 = a15 + a7
a29 = x17 + x2 + a12
y31 = a1 + a16
y0 = x8 + a1 + a15
a30 = a1 + x28 + a11
y30 = a17 + a2
a31 = x30 + a17
a32 = x27 + a21
a33 = x3 + a8 + a21
a34 = x1 + a25
y24 = a27 + a8
a35 = a3 + y31
a36 = a8 + a31
a37 = x12 + a32
a38 = a12 + a32
a39 = a9 + a33
a40 = a26 + a33
y27 = a8 + x2 + a24 + x26
a41 = a13 + a34
a42 = y0 + y24
a43 = x9 + a41
a44 = a42 + a28
a45 = a25 + a43
a46 = a14 + a41 + x17
a47 = a26 + a45
y1 = a47 + a46
y2 = a45 + x26
y3 = y27 + a38 + a40
y4 = a10 + a30
y5 = a23 + a22
y6 = y30 + a20
y7 = a36 + a35
y8 = x24 + a44
y9 = a46 + a44
y10 = x9 + a29
y11 = x27 + a40
y12 = a30 + a39
y13 = a2 + a23
y14 = a31 + a19
y15 = a16 + a36
y16 = a27 + a28
y17 = a43 + a28
y18 = a25 + a29
y19 = a24 + a38
y20 = a4 + a37
y21 = a18 + a22
y22 = a20 + a19
y23 = a7 + a35
y25 = x17 + a42 + a47
y26 = a34 + x2
y28 = a37 + a39
y29 = a5 + a18
