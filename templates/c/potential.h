/* The model's kernels at any number of points, as in runtime/potential/bound.py.

   A kernel takes SB_LANES points at once, with each field's values side by side, so that one vector
   instruction serves them all. Everywhere else a point's entries lie together. */

#define SB_COUPLINGS (SB_PARAMETERS + SB_DEFINITIONS_SIZE)

typedef void sb_kernel(const double *fields, const double *coefficients, double *out);

/* It has the layout of the kernel's output. Only the upper triangle of the Hessian is filled. */
typedef struct {
    double value;
    double gradient[SB_N];
    double hessian[SB_N * SB_N];
} sb_derivatives;

/* The parameters, and then what is defined by them. */
static inline void sb_find_couplings(const double *parameters, double *couplings) {
    for (int i = 0; i < SB_PARAMETERS; i++) couplings[i] = parameters[i];
    sb_model_definitions(couplings, couplings + SB_PARAMETERS);
}

static inline void sb_run(sb_kernel *kernel, int inputs, int outputs, const double *coefficients,
                          int count, const double *points, double *out) {
    double fields[2 * SB_N * SB_LANES];
    SB_LARGE double results[SB_WIDEST_KERNEL * SB_LANES];
    sb_fill(outputs * SB_LANES, results, 0);
    for (int first = 0; first < count; first += SB_LANES) {
        int lanes = count - first < SB_LANES ? count - first : SB_LANES;
        for (int lane = 0; lane < SB_LANES; lane++) {
            const double *point = points + (ptrdiff_t)(first + (lane < lanes ? lane : 0)) * inputs;
            for (int i = 0; i < inputs; i++) fields[i * SB_LANES + lane] = point[i];
        }
        kernel(fields, coefficients, results);
        for (int lane = 0; lane < lanes; lane++) {
            double *result = out + (ptrdiff_t)(first + lane) * outputs;
            for (int i = 0; i < outputs; i++) result[i] = results[i * SB_LANES + lane];
        }
    }
}

/* A tiny step to one side. Its unequal entries keep it off planes such as x = y. */
static void sb_run_nudged(sb_kernel *kernel, int size, const double *coefficients,
                          const double *point, int side, const double *nudge, double *out) {
    double nudged[SB_N];
    for (int i = 0; i < SB_N; i++) {
        nudged[i] = point[i] + side * sqrt(1.0 + i) * (nudge[0] + nudge[1] * fabs(point[i]));
    }
    sb_run(kernel, SB_N, size, coefficients, 1, nudged, out);
}

/* Replace what is not finite by its limit from above, or from below if V is undefined above.
   A divergent limit comes back large but finite, unless it may be `infinite`. */
static void sb_take_limit(sb_kernel *kernel, int size, const double *coefficients,
                          const double *point, bool infinite, double *out) {
    SB_LARGE double close[SB_WIDEST_KERNEL];
    SB_LARGE double further[SB_WIDEST_KERNEL];
    SB_LARGE double limit[SB_WIDEST_KERNEL];
    sb_fill(size, limit, SB_NAN);
    for (int side = 1; side >= -1; side -= 2) {
        sb_run_nudged(kernel, size, coefficients, point, side, SB_NEAR_NUDGE, close);
        sb_run_nudged(kernel, size, coefficients, point, side, SB_FAR_NUDGE, further);
        for (int i = 0; i < size; i++) {
            if (!isnan(limit[i])) continue;
            limit[i] = fabs(close[i]) < SB_VANISHING_RATIO * fabs(further[i]) ? 0 : close[i];
            if (infinite && fabs(limit[i]) > SB_DIVERGING_RATIO * fabs(further[i])) {
                limit[i] *= SB_INFINITY;
            }
        }
    }
    for (int i = 0; i < size; i++) {
        if (!isfinite(out[i]) && !isnan(limit[i])) out[i] = limit[i];
    }
}

/* Run a kernel, taking the limit wherever it meets 0 * log(0) or the like. */
static inline void sb_evaluate(sb_kernel *kernel, int size, const double *coefficients, int count,
                               const double *points, bool infinite, double *out) {
    sb_run(kernel, SB_N, size, coefficients, count, points, out);
    for (int p = 0; p < count && !SB_IS_POLYNOMIAL; p++) {
        if (sb_all_finite(size, out + p * size)) continue;
        sb_take_limit(kernel, size, coefficients, points + p * SB_N, infinite, out + p * size);
    }
}

static void sb_values(const double *coefficients, int count, const double *points, double *out) {
    sb_evaluate(sb_model_potential, 1, coefficients, count, points, false, out);
}

/* Bounds on the rounding errors of those. */
static void sb_roundings(const double *coefficients, int count, const double *points, double *out) {
    sb_evaluate(sb_model_rounding, 1, coefficients, count, points, false, out);
    for (int p = 0; p < count; p++) out[p] *= SB_ROUNDOFF;
}

/* The signs of the expressions at whose zeros V is not smooth. */
static void sb_cusp_sides(const double *coefficients, int count, const double *points,
                          double *out) {
    if (!SB_SWITCHES_SIZE) return;
    sb_evaluate(sb_model_switches, SB_SWITCHES_SIZE, coefficients, count, points, false, out);
    for (int i = 0; i < count * SB_SWITCHES_SIZE; i++) out[i] = sb_sign(out[i]);
}

/* On a sharp ridge sign(0) = 0 would balance the field. So take the gradient of one side. */
static void sb_step_off_ridge(const double *coefficients, const double *point, double *gradient) {
    SB_LARGE double sides[2][SB_DERIVATIVES_SIZE];
    for (int k = 0; k < 2; k++) {
        sb_run_nudged(sb_model_derivatives, SB_DERIVATIVES_SIZE, coefficients, point, 1 - 2 * k,
                      SB_NEAR_NUDGE, sides[k]);
    }
    double jump = 0;
    for (int i = 1; i <= SB_N; i++) jump += sides[0][i] - sides[1][i];
    if (jump < -SB_CUSP_JUMP * sb_length(sides[0] + 1)) sb_copy(SB_N, gradient, sides[0] + 1);
}

static void sb_differentiate(const double *coefficients, int count, const double *points,
                             sb_derivatives *out) {
    sb_evaluate(sb_model_derivatives, SB_DERIVATIVES_SIZE, coefficients, count, points, false,
                (double *)out);
    for (int p = 0; p < count && SB_HAS_CUSPS; p++) {
        sb_step_off_ridge(coefficients, points + p * SB_N, out[p].gradient);
    }
}

/* The second derivative of V along a step. */
static inline double sb_curvature(const double *hessian, const double *step) {
    double sum = 0;
    for (int i = 0; i < SB_N; i++) {
        const double *row = hessian + i * SB_N + i;
        sum += step[i] * (2 * sb_dot(SB_N - i, row, step + i) - row[0] * step[i]);
    }
    return sum;
}
