"""What a study of rounding is about: formats, regions of inputs, and FPCore."""
