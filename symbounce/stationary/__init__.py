"""All stationary points of a polynomial V, with a proof that there is no other.

`tracing` reads the exact polynomial off a module's kernels. `homotopy` finds the complex roots of
its gradient. `enclosures` and `infinity` prove that they exist and differ, and `roots` compares
their number with Bezout's bound. `orbits` removes continuous symmetries first, and `bounds` decides
whether V is bounded below. `landscape` shows the whole of it.
"""
