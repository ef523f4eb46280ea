/* The attempts at one route, of which `work->best` keeps the best. See runtime/pipeline. */

static void sb_forget_best(sb_workspace *work) {
    work->best->progress = SB_NO_START;
    work->best->is_bounce = false;
    work->best->profile.elements = 0;
    work->best->profile.log_action = SB_INFINITY;
}

/* What has converged is replaced only by something lower that has too, be it an infimum. Any
   profile bounds the lowest action from above, so one that is clearly lower outlasts a later
   bounce. */
static void sb_offer_attempt(sb_workspace *work) {
    sb_attempt *attempt = work->attempt;
    sb_attempt *best = work->best;
    if (best->progress == SB_CONVERGED && attempt->progress != SB_CONVERGED) return;
    double credit = best->progress == SB_CONVERGED ? -work->rtol : SB_LATER_FAILURE_CREDIT;
    if (!(attempt->profile.log_action < best->profile.log_action + credit)) return;
    work->best = attempt;
    work->attempt = best;
}

/* From a given `start`, or from a kink if that is NULL. */
static void sb_attempt_route(sb_workspace *work, const sb_route *route, const sb_profile *start,
                             double side, bool is_patient) {
    sb_attempt *attempt = work->attempt;
    sb_profile *profile = &attempt->profile;
    if (start) sb_copy_profile(profile, start);
    else if (!sb_starting_profile(work, route, SB_DEGREES[0], profile)) return;
    sb_mirror_at_edges(&work->shifted, profile->phi);
    attempt->budget = is_patient ? SB_FULL_BUDGET : SB_QUICK_BUDGET;
    attempt->escaped = false;
    attempt->first_iterate = work->history ? work->history->size : 0;
    sb_append_profile(work->history, profile);
    sb_loop loop;
    loop.side = side;
    loop.rescales = is_patient;
    sb_refine(work, &loop);
    attempt->end_of_iterates = work->history ? work->history->size : 0;

    /* Below a true vacuum a bounce exists. On the way to infinity there may be none. */
    bool is_bounded =
        route->is_minimum && sb_length(profile->phi) < SB_OVERSHOOT * sb_length(route->end);
    attempt->is_bounce =
        attempt->progress == SB_CONVERGED &&
        (is_bounded || sb_balances_pohozaev(&work->shifted, &work->mesh, profile->phi));
    sb_offer_attempt(work);
}

/* A quick attempt, a patient one if that was too short, and the other way off any ridge. */
static void sb_follow_route(sb_workspace *work, const sb_route *route, const sb_profile *start) {
    sb_attempt_route(work, route, start, 1, false);
    bool is_patient = work->best->progress == SB_UNFINISHED;
    if (is_patient) sb_attempt_route(work, route, NULL, 1, true);
    if (work->best->is_bounce && work->best->escaped) {
        sb_attempt_route(work, route, NULL, -1, is_patient);
    }
}
