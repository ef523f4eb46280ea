/* The dilogarithm, with all its digits near zero. */

static inline double sb_dilogarithm(double x) {
    if (!(fabs(x) < SB_DILOGARITHM_SERIES_RANGE)) return sb_scipy_spence(1 - x);
    double sum = 0;
    for (int i = 0; i < SB_DILOGARITHM_SERIES_COUNT; i++) sum = sum * x + SB_DILOGARITHM_SERIES[i];
    return sum;
}
