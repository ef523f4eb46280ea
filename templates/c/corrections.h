/* The correction loop on a fixed mesh, as in runtime/corrections/loop.py and line_search.py.

   A fraction t of a step is taken if it meets Armijo's condition,

       ln S(phi + t e) - ln S(phi) <= allowance - ARMIJO * t * decrement. */

static inline void sb_accept_candidate(sb_workspace *work) {
    sb_trial *before = work->trial;
    work->trial = work->candidate;
    work->candidate = before;
}

/* Returns the rise of ln S, which is not finite if the candidate is no bubble. */
static double sb_try_fraction(sb_workspace *work, double fraction) {
    for (int u = 0; u < work->mesh.nodes * SB_N; u++) {
        work->candidate->phi[u] = work->trial->phi[u] + fraction * work->correction[u];
    }
    sb_evaluate_trial(&work->shifted, &work->mesh, work->candidate);
    return work->candidate->log_action - work->trial->log_action;
}

/* Halve the step until the action falls. Returns the progress. */
static int sb_line_search(sb_workspace *work, const sb_step *step) {
    const sb_trial *start = work->trial;
    double fraction = sb_min(1, SB_MAX_STEP / step->size);
    double allowance = step->escapes ? SB_ESCAPE_ALLOWANCE : 0;
    double rise = sb_try_fraction(work, fraction);
    int progress = SB_UNFINISHED;
    if (!(rise <= allowance - SB_ARMIJO * fraction * step->decrement)) {
        sb_height_roundings(&work->shifted, work->mesh.nodes, start->phi, work->roundings);
        double rounding = sb_dot(work->mesh.nodes, work->mesh.weights, work->roundings) *
                          start->scale * work->dim / (2 * start->kinetic);
        allowance += 2 * rounding + SB_LOG_ROUNDING * (10 + fabs(start->log_action));
        if (step->decrement < SB_QUADRATIC_DECREMENT && step->size < SB_QUADRATIC_SIZE) {
            allowance += SB_QUADRATIC_DECREMENT;
        }
        if (rounding > SB_HOPELESS_ROUNDING * work->rtol &&
            step->decrement < SB_LOST_IN_ROUNDING * rounding) {
            progress = SB_ROUNDING;
        }
    }
    for (int halvings = 0; progress == SB_UNFINISHED; halvings++) {
        if (rise <= allowance - SB_ARMIJO * fraction * step->decrement) break;
        if (halvings == SB_MAX_HALVINGS) return SB_STALLED;
        fraction /= 2;
        rise = sb_try_fraction(work, fraction);
    }
    if (isfinite(rise)) sb_accept_candidate(work);
    return progress;
}

/* ln S if the profile is multiplied by a factor, up to a constant. */
static double sb_log_action_times(sb_workspace *work, double factor) {
    int nodes = work->mesh.nodes;
    for (int u = 0; u < nodes * SB_N; u++) work->candidate->phi[u] = factor * work->trial->phi[u];
    sb_heights(&work->shifted, nodes, work->candidate->phi, work->heights);
    double potential = sb_dot(nodes, work->mesh.weights, work->heights);
    double kinetic = factor * factor;
    return sb_log_action(work->dim, kinetic, sb_best_scale(work->dim, kinetic, potential));
}

/* With the wall pinned, Newton's method is slow to make a bubble taller. This does it at once. */
static void sb_best_amplitude(sb_workspace *work) {
    double best = 1;
    double least = sb_log_action_times(work, best);
    for (int span = 0; span < SB_AMPLITUDE_SPANS_COUNT; span++) {
        double middle = best;
        for (int k = 0; k < SB_AMPLITUDE_POWERS_COUNT; k++) {
            double factor = middle * pow(SB_AMPLITUDE_SPANS[span], SB_AMPLITUDE_POWERS[k]);
            double log_action = sb_log_action_times(work, factor);
            if (log_action < least - SB_AMPLITUDE_TIE) {
                least = log_action;
                best = factor;
            }
        }
    }
    for (int u = 0; u < work->mesh.nodes * SB_N; u++) {
        work->candidate->phi[u] = best * work->trial->phi[u];
    }
    sb_evaluate_trial(&work->shifted, &work->mesh, work->candidate);
    if (isfinite(work->candidate->log_action)) sb_accept_candidate(work);
}

/* What further corrections might change after this step, relative to the action. */
static double sb_remaining_error(const sb_workspace *work, const sb_loop *loop,
                                 const sb_step *step) {
    double finest = SB_INFINITY;
    for (int e = 0; e < work->mesh.elements; e++) finest = sb_min(finest, work->mesh.half[e]);
    double stiffness = work->shifted.mass2[SB_N - 1] * work->trial->scale * finest * finest;
    if (step->softness < SB_SOFT_MODE && stiffness < SB_STIFF_MODE) {
        return step->decrement * sb_min(1, SB_HESSIAN_SENSITIVITY * step->size);
    }
    /* The walls of a curved valley hide the slope along it. Trust only a second short step. */
    return step->decrement + step->size * sqrt(step->decrement) +
           (loop->decrement > loop->tolerance);
}

static bool sb_has_settled(const sb_workspace *work, const sb_loop *loop, const sb_step *step) {
    if (step->escapes) return false;
    if (loop->tolerance == 0) {
        return loop->remaining <= SB_HANDOVER && step->size <= SB_HANDOVER_STEP &&
               step->damping <= SB_HANDOVER;
    }
    return loop->remaining <= loop->tolerance && step->size <= SB_SETTLED_STEP &&
           step->damping <= sb_zero_mode(work->rtol);
}

/* Make a profile the one that `sb_advance` works on. */
static void sb_take_up(sb_workspace *work, sb_profile *profile) {
    sb_lay_mesh(&work->mesh, profile, work->dim);
    sb_copy(work->mesh.nodes * SB_N, work->trial->phi, profile->phi);
    sb_evaluate_trial(&work->shifted, &work->mesh, work->trial);
    profile->scale = work->trial->scale;
    profile->log_action = work->trial->log_action;
}

/* The loop keeps its side, and whether it rescales. */
static void sb_start_loop(sb_workspace *work, sb_profile *profile, double tolerance,
                          sb_loop *loop) {
    sb_take_up(work, profile);
    loop->tolerance = tolerance;
    loop->progress = isfinite(profile->log_action) ? SB_UNFINISHED : SB_NO_START;
    loop->corrections = 0;
    loop->escaped = false;
    loop->is_near = tolerance > 0;
    loop->damping = 0;
    loop->decrement = 1;
    loop->remaining = 1;
}

/* One correction. The last one is taken in full, and gives the action that it predicts. */
static void sb_advance(sb_workspace *work, sb_profile *profile, sb_loop *loop) {
    int unknowns = work->mesh.nodes * SB_N;
    sb_step step;
    loop->corrections++;
    if (!sb_newton_step(work, loop, &step)) {
        loop->progress = SB_STALLED;
        return;
    }
    loop->remaining = loop->tolerance > 0 ? sb_remaining_error(work, loop, &step) : step.decrement;
    if (sb_has_settled(work, loop, &step)) {
        loop->progress = SB_CONVERGED;
        for (int u = 0; u < unknowns; u++) profile->phi[u] += work->correction[u];
        profile->scale *= 1 + step.stretch;
        profile->log_action += step.change;
    } else {
        loop->progress = sb_line_search(work, &step);
        if (loop->rescales) sb_best_amplitude(work);
        sb_copy(unknowns, profile->phi, work->trial->phi);
        profile->scale = work->trial->scale;
        profile->log_action = work->trial->log_action;
    }
    loop->escaped |= step.escapes;
    loop->damping = step.damping;
    loop->decrement = step.decrement;
    loop->is_near = step.decrement < SB_NEAR_SOLUTION;
}

/* Up to `limit` corrections of the present attempt. Once converged, it has one negative mode. */
static void sb_correct(sb_workspace *work, sb_loop *loop, double tolerance, int limit) {
    sb_attempt *attempt = work->attempt;
    sb_start_loop(work, &attempt->profile, tolerance, loop);
    while (loop->progress == SB_UNFINISHED && loop->corrections < limit) {
        sb_advance(work, &attempt->profile, loop);
        sb_append_profile(work->history, &attempt->profile);
    }
    attempt->budget -= loop->corrections * (1 + work->mesh.elements / (double)SB_USUAL_ELEMENTS);
    attempt->progress = loop->progress;
    attempt->escaped |= loop->escaped;
    attempt->error = SB_INFINITY;
}
