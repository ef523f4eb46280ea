/* The thermal functions J_B (sign 1) and J_F (sign -1), as in runtime/functions/thermal.py.

   A table has a row for each piece: the terms of J - J(0) and of two derivatives, whether the piece
   is inner, and the squared frequency of the cusp that it lacks. */

#define SB_PIECE_SIZE (3 * SB_PIECE_TERMS + 2)

typedef struct {
    const double *piece;
    double y;
    double position; /* within the piece, from -1 to 1 */
    bool is_inner;   /* then `sb_smooth_part` lacks the terms that are singular at y = 0 */
} sb_thermal_argument;

static inline double sb_value_at_zero(int sign) {
    return sb_whole_power(SB_PI, 4) * (sign > 0 ? -1.0 / 45 : -7.0 / 360);
}

/* A derivative of Re x^(3/2). The second is taken from below at x = 0. */
static inline double sb_three_halves(double x, int order) {
    if (x <= 0) return 0;
    return order == 2 ? 0.75 / sqrt(x) : (order ? 1.5 : x) * sqrt(x);
}

/* A derivative of x^2 * logarithm, which is ln |x| if it `varies` and else a constant. */
static inline double sb_square_log(double x, double logarithm, int order, bool varies) {
    if (order == 2) return 2 * logarithm + 3 * varies;
    return order ? x * (2 * logarithm + varies) : x * x * logarithm;
}

/* A derivative of J for y << 0, from the asymptotic series of K_n with n = 2 - order.

   With z = sqrt(-y), that is Re of (i z)^(n - 1/2) times the sum over j of w_j (-i/z)^j Li_s, for
   s = n + 1/2 + j. Each polylogarithm is a Taylor series in the angle, plus a singular term that is
   real below each cusp and imaginary above it. */
static double sb_far_below_zero(double y, int sign, int order) {
    enum { terms = SB_ASYMPTOTIC_TERMS };
    int n = 2 - order;
    const double *taylor = SB_POLYLOG_TAYLOR + n * SB_POLYLOG_TERMS * terms;
    double z = sqrt(-y);
    double phase = z + (sign > 0 ? SB_PI : 0);
    double angle = phase - 2 * SB_PI * floor(phase / (2 * SB_PI)) - SB_PI;
    double parts[2 * terms] = {0}; /* of the even powers, then of the odd ones */
    for (int power = SB_POLYLOG_TERMS - 2; power >= 0; power -= 2) {
        for (int j = 0; j < 2 * terms; j++) {
            parts[j] = taylor[power * terms + j] - angle * angle * parts[j];
        }
    }
    double inverse = 1 / z;
    double real = 0;
    double imaginary = 0;
    for (int j = terms - 1; j >= 0; j--) {
        double turned = imaginary * inverse + parts[j];
        imaginary = -real * inverse - angle * parts[terms + j];
        real = turned;
    }
    double total = sqrt(0.5) * ((n == 2 ? -real : real) + (n == 0 ? imaginary : -imaginary));
    if (angle < 0) {
        double singular = sb_polynomial(terms, SB_POLYLOG_SINGULAR + n * terms, angle * inverse);
        total += singular * sb_whole_power(-angle, n) / sqrt(-angle);
    }
    return -sign * sb_whole_power(-0.5, order) * sb_whole_power(z, n) * sqrt(SB_PI / 2 / z) * total;
}

static inline void sb_look_up(double y, const double *table, sb_thermal_argument *argument) {
    double root = copysign(sqrt(fabs(y)), y);
    double place =
        (sb_clip(root, SB_LOWEST_ROOT, SB_HIGHEST_ROOT) - SB_LOWEST_ROOT) / SB_PIECE_LENGTH;
    int piece = place > 0 ? (int)place : 0;
    argument->piece = table + piece * SB_PIECE_SIZE;
    argument->y = y;
    argument->position = 2 * (place - piece) - 1;
    argument->is_inner = argument->piece[SB_PIECE_SIZE - 2] != 0 && root >= SB_LOWEST_ROOT;
}

/* A derivative of J - J(0). */
static inline double sb_smooth_part(const sb_thermal_argument *argument, int sign, int order) {
    double y = argument->y;
    if (y < -SB_LOWEST_ROOT * SB_LOWEST_ROOT) {
        if (y <= -SB_VACUUM_ROOT * SB_VACUUM_ROOT) return 0;
        return sb_far_below_zero(y, sign, order) - (order ? 0 : sb_value_at_zero(sign));
    }
    double part =
        sb_polynomial(SB_PIECE_TERMS, argument->piece + order * SB_PIECE_TERMS, argument->position);
    if (order == 0 && argument->is_inner) part *= y;
    double cusp2 = argument->piece[SB_PIECE_SIZE - 1];
    if (cusp2 >= 0) part -= sign * SB_PI / 3 * sb_three_halves(y + cusp2, order);
    return part;
}

static inline double sb_thermal_function(double y, int sign, int order, const double *table) {
    sb_thermal_argument argument;
    sb_look_up(y, table, &argument);
    double value = sb_smooth_part(&argument, sign, order) + (order ? 0 : sb_value_at_zero(sign));
    if (!argument.is_inner) return value;
    value -= sign / 32.0 * sb_square_log(y, y == 0 && order < 2 ? 0 : log(fabs(y)), order, true);
    return sign > 0 ? value - SB_PI / 6 * sb_three_halves(y, order) : value;
}

/* It changes sign at each cusp of J below y = 0. */
static inline double sb_thermal_switch(double y, int sign) {
    if (y >= 0 || y <= -SB_VACUUM_ROOT * SB_VACUUM_ROOT) return 1;
    double root = sqrt(-y);
    return sign > 0 ? sin(root / 2) / (root / 2) : cos(root);
}
