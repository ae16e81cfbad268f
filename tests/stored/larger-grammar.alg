# As the second release read it.
problem custom
over Q
block 2
signals a b
coefficients complex arguments
outputs results conj
u = pi/8
claim results == cos(u)*a*complex + z^-2*b*arguments
claim conj == sqrt(2)*i*b*complex
results = (a * cos(u)) * complex + z^-2 * (b * arguments)
conj = (exp(pi*i/4) - exp(-pi*i/4)) * b * complex
