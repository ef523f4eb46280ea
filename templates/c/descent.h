/* Rolling downhill to a stationary point of V, by Newton's method in a trust region.

   It follows runtime/vacua/descent.py and downhill.py, where the thresholds have their reasons. */

typedef struct {
    double size; /* the expected distance between vacua, or 0 */
    double horizon;
    double accuracy;
    bool leave_saddles;
    bool watch_barriers;
    bool hurry;
} sb_roll;

typedef struct {
    double point[SB_N];
    sb_derivatives at; /* The gradient and the Hessian may be those before the last step. */
    bool stationary;
    bool convex; /* V was close to its quadratic model all the way, so no barrier was crossed. */
    int steps;
} sb_rest;

typedef struct {
    double step[SB_N]; /* before it is cut to the trust radius */
    double distance;
    double curvature;
    bool tachyonic;
} sb_downhill;

/* -H^-1 g by elimination, if H is plainly positive. */
static bool sb_convex_step(const sb_derivatives *at, double *step) {
    SB_LARGE double rows[SB_N * SB_N];
    double largest = 0;
    sb_copy(SB_N * SB_N, rows, at->hessian);
    sb_scale(step, -1, at->gradient);
    for (int i = 0; i < SB_N; i++) largest = sb_max(largest, rows[i * SB_N + i]);
    for (int k = 0; k < SB_N; k++) {
        const double *pivot = rows + k * SB_N;
        if (!(pivot[k] > SB_PLAINLY_CONVEX * largest)) return false;
        for (int i = k + 1; i < SB_N; i++) {
            double factor = pivot[i] / pivot[k];
            for (int j = i; j < SB_N; j++) rows[i * SB_N + j] -= factor * pivot[j];
            step[i] -= factor * step[k];
        }
    }
    for (int k = SB_N - 1; k >= 0; k--) {
        const double *row = rows + k * SB_N + k;
        step[k] = (step[k] - sb_dot(SB_N - 1 - k, row + 1, step + k + 1)) / row[0];
    }
    return true;
}

/* The step by mode, where Newton's would climb or diverge. */
static void sb_without_climbing(const sb_roll *roll, double from_origin, double radius,
                                const double *slope, const double *mass2, double *move) {
    double largest = sb_max(fabs(mass2[0]), fabs(mass2[SB_N - 1]));
    double reach = isfinite(radius) ? radius : sb_max(from_origin, 1);
    for (int m = 0; m < SB_N; m++) {
        double force = fabs(slope[m]);
        bool is_goldstone = fabs(mass2[m]) <= SB_MASSLESS * largest &&
                            force <= SB_FORCE_ROUNDING * largest * from_origin;
        double stiffness = sb_max(force / (SB_MAX_FLAT_MOVE * reach), fabs(mass2[m]));
        move[m] = is_goldstone || force == 0 ? 0 : -slope[m] / stiffness;
    }
    double instability = -mass2[0] / largest;
    if (roll->leave_saddles && instability > SB_MASSLESS &&
        sb_length(move) < SB_SADDLE_CAPTURE * instability * reach) {
        move[0] = SB_SADDLE_KICK * (slope[0] > 0 ? -reach : reach);
    }
    int unstable = 0;
    while (unstable < SB_N && mass2[unstable] < -SB_MASSLESS * fabs(mass2[SB_N - 1])) unstable++;
    double factor = radius / sqrt(sb_dot(unstable, move, move));
    for (int m = 0; m < unstable && roll->hurry && factor > 1 && isfinite(factor); m++) {
        move[m] *= factor;
    }
}

static void sb_downhill_move(const sb_roll *roll, const sb_rest *here, double radius,
                             sb_downhill *downhill) {
    downhill->tachyonic = false;
    if (sb_convex_step(&here->at, downhill->step)) {
        downhill->curvature = -sb_dot(SB_N, here->at.gradient, downhill->step);
    } else {
        SB_LARGE double mass2[SB_N], modes[SB_N * SB_N], slope[SB_N], move[SB_N];
        sb_eigenmodes(here->at.hessian, mass2, modes);
        sb_to_modes(modes, here->at.gradient, slope);
        for (int m = 0; m < SB_N; m++) move[m] = -slope[m] / mass2[m];
        if (!sb_is_massive(mass2, 0)) {
            downhill->tachyonic = sb_has_tachyon(mass2);
            sb_without_climbing(roll, sb_length(here->point), radius, slope, mass2, move);
        }
        sb_from_modes(modes, move, downhill->step);
        downhill->curvature = 0;
        for (int m = 0; m < SB_N; m++) downhill->curvature += mass2[m] * move[m] * move[m];
    }
    downhill->distance = sb_length(downhill->step);
}

/* Whether a step leaves its quadratic model on the way, or passes a flattest point. */
static bool sb_may_cross_barrier(const double *coefficients, const sb_rest *here,
                                 const double *step) {
    double first = sb_dot(SB_N, here->at.gradient, step);
    double first_curvature = sb_curvature(here->at.hessian, step);
    bool was_convex = first_curvature > 0;
    bool turns = false;
    bool flattens = first > SB_MODEL_TOLERANCE * first;
    for (int k = 1; k < SB_WATCHED_FRACTIONS_COUNT; k++) {
        double point[SB_N];
        SB_LARGE sb_derivatives at;
        sb_move(point, here->point, SB_WATCHED_FRACTIONS[k], step);
        sb_differentiate(coefficients, 1, point, &at);
        double slope = sb_dot(SB_N, at.gradient, step);
        double curvature = sb_curvature(at.hessian, step);
        double model = first + SB_WATCHED_FRACTIONS[k] * first_curvature;
        if (fabs(slope - model) > SB_MODEL_TOLERANCE * sb_max(fabs(first), fabs(model)))
            return true;
        was_convex |= curvature > 0;
        turns |= was_convex && curvature < 0;
        flattens |= slope > SB_MODEL_TOLERANCE * first;
    }
    return turns && flattens;
}

/* Try the move within the trust radius, and adapt that. Returns the length of a full step that was
   kept, and else zero. */
static double sb_trust_step(const double *coefficients, const sb_roll *roll,
                            const sb_downhill *downhill, double extent, sb_rest *here,
                            double *radius) {
    double taken = sb_min(*radius, downhill->distance);
    double fraction = taken / downhill->distance;
    double step[SB_N], point[SB_N];
    SB_LARGE sb_derivatives trial;
    sb_scale(step, fraction, downhill->step);
    sb_move(point, here->point, 1, step);
    sb_differentiate(coefficients, 1, point, &trial);
    double predicted =
        sb_dot(SB_N, here->at.gradient, step) + 0.5 * fraction * fraction * downhill->curvature;
    double gain = (trial.value - here->at.value) / predicted;
    if (roll->watch_barriers && sb_may_cross_barrier(coefficients, here, step)) gain = 0;

    bool is_flatter = sb_length(trial.gradient) < SB_SHORT_STEP_GAIN * sb_length(here->at.gradient);
    bool follows_model =
        fabs(gain - 1) < SB_MODEL_TOLERANCE || (taken < SB_SHORT_STEP * extent && is_flatter);
    if (!((follows_model || gain > SB_LEAST_GAIN) && isfinite(trial.value))) {
        *radius = taken / SB_RADIUS_SHRINKAGE;
        return 0;
    }
    double growth =
        roll->hurry && fabs(gain - 1) < SB_CLOSE_FIT ? SB_QUICK_GROWTH : SB_RADIUS_GROWTH;
    *radius = follows_model ? sb_max(*radius, growth * taken) : taken;
    here->convex &= follows_model || taken < SB_HARMLESS_STEP * extent;
    here->at = trial;
    sb_copy(SB_N, here->point, point);
    return taken == downhill->distance ? taken : 0;
}

static void sb_roll_down(const double *coefficients, const sb_roll *roll, const double *start,
                         sb_rest *here) {
    sb_downhill downhill;
    double radius = roll->size > 0 ? SB_FIRST_RADIUS * roll->size : SB_INFINITY;
    sb_copy(SB_N, here->point, start);
    sb_differentiate(coefficients, 1, start, &here->at);
    sb_downhill_move(roll, here, radius, &downhill);
    double size = roll->size > 0 ? roll->size : sb_max(sb_length(start), downhill.distance);
    double limit = isfinite(here->at.value) ? roll->horizon * size + sb_length(start) : SB_NAN;
    double last_step = 0;
    double extent, negligible;
    here->convex = true;
    for (here->steps = 0;; here->steps++) {
        here->convex &= !downhill.tachyonic;
        extent = size + sb_length(here->point);
        /* Convergence is quadratic, so after full steps a and b the error is b^3 / a^2. */
        negligible = last_step > 0 ? cbrt(roll->accuracy * extent * last_step * last_step) : 0;
        negligible = sb_max(negligible, SB_LAST_DIGIT * extent);
        bool moves = sb_min(radius, downhill.distance) > negligible;
        if (!(moves && sb_length(here->point) <= limit) || here->steps == SB_MAX_DESCENT_STEPS)
            break;
        last_step = sb_trust_step(coefficients, roll, &downhill, extent, here, &radius);
        sb_downhill_move(roll, here, radius, &downhill);
    }
    here->stationary = downhill.distance <= sb_max(negligible, SB_AT_REST * extent) &&
                       sb_length(here->point) <= limit;
    if (downhill.distance <= negligible) {
        here->at.value += 0.5 * sb_dot(SB_N, here->at.gradient, downhill.step);
        sb_move(here->point, here->point, 1, downhill.step);
    }
}

/* Measure the final point, with fields that a symmetry sets to zero made exactly zero. */
static void sb_measure_rest(const double *coefficients, const double *start, sb_rest *rest) {
    double zeroed[SB_N];
    double tiny = SB_SYMMETRY_ZERO * (sb_length(rest->point) + sb_length(start));
    bool differs = false;
    for (int i = 0; i < SB_N; i++) {
        zeroed[i] = fabs(rest->point[i]) < tiny ? 0 : rest->point[i];
        differs |= zeroed[i] != rest->point[i];
        rest->point[i] += 0.0; /* which turns -0 into 0 */
    }
    sb_differentiate(coefficients, 1, rest->point, &rest->at);
    if (!differs) return;
    SB_LARGE sb_derivatives other;
    sb_differentiate(coefficients, 1, zeroed, &other);
    double gain = 0;
    for (int i = 0; i < SB_N; i++) {
        if (zeroed[i] == 0) gain += fabs(rest->at.gradient[i]) - fabs(other.gradient[i]);
    }
    if (gain >= 0) {
        sb_copy(SB_N, rest->point, zeroed);
        rest->at = other;
    }
}

static void sb_descend(const double *coefficients, const sb_roll *roll, const double *start,
                       sb_rest *rest) {
    sb_roll_down(coefficients, roll, start, rest);
    sb_measure_rest(coefficients, start, rest);
}
