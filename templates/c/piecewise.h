/* Functions of a potential that libm lacks, or whose NaNs it would drop. */

static inline double sb_maximum_of(double a, double b) { return isnan(a) ? a : sb_max(a, b); }

static inline double sb_minimum_of(double a, double b) { return isnan(a) ? a : sb_min(a, b); }

static inline double sb_heaviside(double x, double at_zero) {
    return x > 0 ? 1.0 : x < 0 ? 0.0 : x == 0 ? at_zero : x;
}
