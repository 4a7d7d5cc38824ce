"""How kernels are compiled and cached, and what they all use."""
