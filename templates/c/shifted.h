/* The potential as measured from the false vacuum: V(false_vacuum + phi) - V(false_vacuum). */

#define SB_BLOCK 40 /* points that are shifted at once */

typedef struct {
    const double *coefficients;
    double false_vacuum[SB_N];
    double false_value;
    double mass2[SB_N]; /* ascending */
    double modes[SB_N * SB_N];
    double false_rounding;
    double side[SB_N]; /* +-1 where V exists on that side only, and else 0 */
} sb_shifted;

typedef void sb_evaluator(const double *coefficients, int count, const double *points, double *out);

/* The user's fields. */
static inline void sb_fields(const sb_shifted *shifted, int count, const double *phi, double *out) {
    for (int p = 0; p < count; p++) {
        for (int i = 0; i < SB_N; i++) {
            double x = phi[p * SB_N + i];
            bool is_behind = SB_HAS_EDGES && x * shifted->side[i] < 0;
            out[p * SB_N + i] = shifted->false_vacuum[i] + (is_behind ? -x : x);
        }
    }
}

static void sb_at_offsets(const sb_shifted *shifted, sb_evaluator *evaluator, int size, int count,
                          const double *phi, double *out) {
    SB_LARGE double fields[SB_BLOCK * SB_N];
    for (int first = 0; first < count; first += SB_BLOCK) {
        int block = count - first < SB_BLOCK ? count - first : SB_BLOCK;
        sb_fields(shifted, block, phi + first * SB_N, fields);
        evaluator(shifted->coefficients, block, fields, out + first * size);
    }
}

static void sb_heights(const sb_shifted *shifted, int count, const double *phi, double *out) {
    sb_at_offsets(shifted, sb_values, 1, count, phi, out);
    for (int p = 0; p < count; p++) out[p] -= shifted->false_value;
}

static void sb_height_roundings(const sb_shifted *shifted, int count, const double *phi,
                                double *out) {
    sb_at_offsets(shifted, sb_roundings, 1, count, phi, out);
    for (int p = 0; p < count; p++) out[p] += shifted->false_rounding;
}

static inline double sb_height(const sb_shifted *shifted, const double *phi) {
    double height = 0;
    sb_heights(shifted, 1, phi, &height);
    return height;
}

static inline double sb_height_rounding(const sb_shifted *shifted, const double *phi) {
    double rounding = 0;
    sb_height_roundings(shifted, 1, phi, &rounding);
    return rounding;
}

/* At these multiples of `end`. */
static void sb_heights_on_line(const sb_shifted *shifted, const double *end, int count,
                               const double *fractions, double *out) {
    SB_LARGE double phi[SB_BLOCK * SB_N];
    for (int first = 0; first < count; first += SB_BLOCK) {
        int block = count - first < SB_BLOCK ? count - first : SB_BLOCK;
        for (int p = 0; p < block; p++) sb_scale(phi + p * SB_N, fractions[first + p], end);
        sb_heights(shifted, block, phi, out + first);
    }
}

/* Whether V lies below the false vacuum by more than rounding could explain. */
static inline bool sb_is_lower(const sb_shifted *shifted, const double *phi) {
    return sb_height(shifted, phi) + SB_ROUNDING_MARGIN * sb_height_rounding(shifted, phi) < 0;
}

static void sb_unshifted_derivatives(const double *coefficients, int count, const double *points,
                                     double *out) {
    sb_differentiate(coefficients, count, points, (sb_derivatives *)out);
}

static void sb_shifted_derivatives(const sb_shifted *shifted, int count, const double *phi,
                                   sb_derivatives *out) {
    sb_at_offsets(shifted, sb_unshifted_derivatives, SB_DERIVATIVES_SIZE, count, phi,
                  (double *)out);
    for (int p = 0; p < count; p++) {
        out[p].value -= shifted->false_value;
        for (int i = 0; i < SB_N && SB_HAS_EDGES; i++) {
            if (!(phi[p * SB_N + i] * shifted->side[i] < 0)) continue;
            out[p].gradient[i] *= -1;
            for (int j = 0; j < SB_N; j++) {
                out[p].hessian[i * SB_N + j] *= -1;
                out[p].hessian[j * SB_N + i] *= -1;
            }
        }
    }
}

/* Continue V evenly past a vacuum on the edge of its domain, as in x^4 log(x).
   For a bubble with this `centre`, an edge just behind the vacuum counts too. */
static void sb_mirror_at_edges(sb_shifted *shifted, const double *centre) {
    for (int i = 0; i < SB_N && SB_HAS_EDGES; i++) {
        double nearest = SB_EDGE_DISTANCE[0] + SB_EDGE_DISTANCE[1] * fabs(shifted->false_vacuum[i]);
        double probes[2 * SB_N];
        double values[2];
        sb_copy(SB_N, probes, shifted->false_vacuum);
        sb_copy(SB_N, probes + SB_N, shifted->false_vacuum);
        probes[i] -= sb_max(SB_EDGE_BEHIND * centre[i], nearest);
        probes[SB_N + i] += sb_max(-SB_EDGE_BEHIND * centre[i], nearest);
        sb_values(shifted->coefficients, 2, probes, values);
        shifted->side[i] = (isnan(values[0]) ? 1 : 0) - (isnan(values[1]) ? 1 : 0);
    }
}

/* Fill in what follows from the coefficients and the false vacuum. */
static void sb_complete_shifted(sb_shifted *shifted) {
    double no_bubble[SB_N] = {0};
    sb_fill(SB_N, shifted->side, 0);
    sb_roundings(shifted->coefficients, 1, shifted->false_vacuum, &shifted->false_rounding);
    sb_mirror_at_edges(shifted, no_bubble);
}
