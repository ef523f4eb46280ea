/* A function that is known from a table of values. It is NaN outside them.

   Each piece has its terms in rising powers of the distance from its own start. */

static inline double sb_spline(double x, int order, int pieces, const double *breaks,
                               const double *terms) {
    if (!(breaks[0] <= x && x <= breaks[pieces])) return SB_NAN;
    int piece = 0;
    for (int end = pieces; end - piece > 1;) {
        int middle = (piece + end) / 2;
        if (x < breaks[middle]) end = middle;
        else piece = middle;
    }
    double sum = 0;
    for (int power = SB_SPLINE_DEGREE; power >= 0 && power >= order; power--) {
        double term = terms[piece * (SB_SPLINE_DEGREE + 1) + power];
        for (int k = 0; k < order; k++) term *= power - k;
        sum = sum * (x - breaks[piece]) + (order == SB_TERM_SIZES ? fabs(term) : term);
    }
    return sum;
}
