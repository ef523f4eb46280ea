"""The numerics that every generated module carries.

Each package uses only those before it in LAYERS. The generator joins their modules into one file,
so they import only NumPy, SciPy, the standard library and each other (relatively, by name), and no
two of them define the same top-level name.

Every array has a leading axis that runs over a batch of problems, and `solve` is a batch of one.
"""

LAYERS = (
    "core",
    "functions",
    "potential",
    "mesh",
    "vacua",
    "ansatz",
    "linear",
    "corrections",
    "pipeline",
    "api",
)
