"""Ready models at one loop, with the inputs that papers use.

Each file declares its model with public names only, so a copy can be the start of your own.
"""

from .dark_photon import dark_photon
from .inert_doublet import inert_doublet
from .real_singlet import real_singlet
from .two_doublets import two_doublets

__all__ = ["dark_photon", "inert_doublet", "real_singlet", "two_doublets"]
