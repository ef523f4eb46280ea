/* Minima and saddles at one temperature, by Newton's method from a close guess.

   They follow minima.py and saddles.py in symbounce/phases. */

typedef struct {
    double T;
    double value;
    double point[SB_N];
    double mass2[SB_N]; /* ascending, with infinity for each flat direction */
} sb_minimum;

/* H^-1 grad V without the `flat` lightest modes. Sets the masses, and V after that move. */
static void sb_newton_move(const double *coefficients, int flat, sb_minimum *here, double *modes,
                           double *move) {
    SB_LARGE sb_derivatives at;
    double amplitudes[SB_N];
    sb_differentiate(coefficients, 1, here->point, &at);
    sb_eigenmodes(at.hessian, here->mass2, modes);
    for (int k = 0; k < flat; k++) {
        int lightest = 0;
        for (int m = 1; m < SB_N; m++) {
            if (fabs(here->mass2[m]) < fabs(here->mass2[lightest])) lightest = m;
        }
        here->mass2[lightest] = SB_INFINITY;
    }
    sb_sort_modes(SB_N, here->mass2, modes);
    sb_to_modes(modes, at.gradient, amplitudes);
    for (int m = 0; m < SB_N; m++) amplitudes[m] /= here->mass2[m];
    sb_from_modes(modes, amplitudes, move);
    here->value = at.value - sb_dot(SB_N, at.gradient, move) / 2;
}

/* Correct a guess until the step is negligible, or is `of_move` times the way from `start`. It
   gives up rather than wander. Returns whether it found a minimum. */
static bool sb_correct_minimum(const double *coefficients, const double *start, double size,
                               double of_move, sb_minimum *here, double *modes) {
    double tolerance = SB_MINIMA_LAST_STEP * (sb_length(here->point) + size);
    double last_step = SB_INFINITY;
    int flat = 0;
    for (int m = 0; m < SB_N; m++) flat += isinf(here->mass2[m]) != 0;
    for (int steps = 0; steps < SB_MINIMA_MAX_NEWTON_STEPS; steps++) {
        double before[SB_N], move[SB_N];
        sb_copy(SB_N, before, here->mass2);
        sb_newton_move(coefficients, flat, here, modes, move);
        sb_move(here->point, here->point, -1, move);
        double step = sb_length(move);
        bool is_convex = here->mass2[0] > 0;
        /* The masses belong to the point before the step, so they too must have settled. */
        bool has_settled = steps > 0;
        for (int m = 0; m < SB_N; m++) {
            has_settled &= !(fabs(here->mass2[m] / before[m] - 1) > SB_MINIMA_MASS_CHANGE);
        }
        has_settled |= step <= SB_MINIMA_LAST_STEP * tolerance;
        if (is_convex && has_settled &&
            step <= tolerance + of_move * sb_distance(here->point, start)) {
            return true;
        }
        /* Near the end of a phase, a guess can be unstable by its own error. */
        if (!((is_convex || steps == 0) && step <= SB_MINIMA_CONTRACTION * last_step + tolerance))
            break;
        last_step = step;
    }
    return false;
}

/* The same whatever the signs of the masses. Returns whether it found a stationary point. */
static bool sb_find_stationary(const double *coefficients, double extent, sb_minimum *here) {
    bool was_short = false;
    for (int steps = 0; steps < SB_SADDLES_MAX_NEWTON_STEPS; steps++) {
        SB_LARGE double modes[SB_N * SB_N], move[SB_N];
        sb_newton_move(coefficients, 0, here, modes, move);
        double step = sb_length(move) / extent;
        sb_move(here->point, here->point, -sb_min(SB_SADDLES_LONGEST_STEP / step, 1), move);
        if (was_short && step < SB_SADDLES_LAST_STEP) return true;
        if (!isfinite(step)) break;
        was_short = step < SB_SADDLES_LAST_STEP;
    }
    return false;
}
