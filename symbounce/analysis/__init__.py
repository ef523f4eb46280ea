"""Work built on a generated solver: nucleation, scans and plots."""
