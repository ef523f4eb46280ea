"""The two-Higgs-doublet model of type I, from its masses to a history with its theory error."""

import symbounce

model = symbounce.models.two_doublets(yukawa_type=1)
POINT = {
    "m_H": 180, "m_A": 380, "m_Hpm": 380,
    "tan_beta": 5, "cos_beta_minus_alpha": 0, "m12_squared": 6000,
}  # fmt: skip

if __name__ == "__main__":
    band = symbounce.theory_band(model, POINT, T_range=(1, 350), field_limit=3000)
    print(band.central, band, sep="\n")
