# As the first release read it.
problem custom
claim y0 == x0*h0 + z^-1*x1*h1
claim y1 == x0*h1 + x1*h0
claim = x_0 × h₀;
let = x1 * h1
assume = (x0 + x1) * (0.5*h0 + h1/2)
y0 = claim + z⁻¹ * let
y1 = 2*assume − claim − let
