"""The numerics that every generated module carries.

The generator joins these modules into one file, so they import only numpy, scipy, the standard
library and each other (relatively), and no two of them define the same top-level name.
"""
