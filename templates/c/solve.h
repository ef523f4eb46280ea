/* A whole solve between two rough vacua, as in runtime/pipeline/driver.py. */

typedef enum {
    SB_SOLVED,
    SB_ENDS_ELSEWHERE, /* There is a bounce, but not into the true vacuum that was given. */
    SB_NO_MINIMUM_NEAR_GUESS,
    SB_NOTHING_LOWER,
    SB_NO_BOUNCE_FOUND, /* `work->best->progress` tells why. */
    SB_RIVAL_UNSOLVED,
    SB_JUMPS,
    SB_OVERFLOWS
} sb_outcome;

typedef struct {
    sb_route route;
    int side_routes;
    double arrival[SB_N]; /* measured from the false vacuum; NaN for a runaway */
} sb_way;

/* Polish the guess into `shifted`. Returns whether it stayed near, and is a minimum. */
static bool sb_polish_false_vacuum(sb_shifted *shifted, const double *guess, const double *other) {
    double distance = sb_distance(guess, other);
    sb_roll roll = {distance, SB_DEFAULT_HORIZON, SB_EXACT_ACCURACY, false, false, false};
    SB_LARGE sb_rest rest;
    sb_descend(shifted->coefficients, &roll, guess, &rest);
    sb_copy(SB_N, shifted->false_vacuum, rest.point);
    shifted->false_value = rest.at.value;
    sb_eigenmodes(rest.at.hessian, shifted->mass2, shifted->modes);
    sb_complete_shifted(shifted);
    double moved = sb_distance(rest.point, guess);
    return (rest.convex || moved < SB_ROUGH_GUESS * distance) &&
           moved <= sb_distance(rest.point, other) && sb_is_minimum(shifted, &rest);
}

/* To the minimum below the guess, or along it if it runs away. Returns whether V is lower there. */
static bool sb_given_route(const sb_shifted *shifted, const double *guess, double distance,
                           sb_route *route) {
    sb_roll roll = {distance, SB_DEFAULT_HORIZON, SB_ROUGH_ACCURACY, true, false, false};
    SB_LARGE sb_rest rest;
    sb_descend(shifted->coefficients, &roll, guess, &rest);
    sb_move(route->end, rest.point, -1, shifted->false_vacuum);
    route->is_minimum = rest.stationary;
    route->is_side = false;
    bool is_lower = sb_is_lower(shifted, route->end);
    double ray[SB_N];
    sb_move(ray, guess, -1, shifted->false_vacuum);
    for (int k = 0; k < SB_RUNAWAY_DOUBLINGS && is_lower && !route->is_minimum; k++) {
        if (sb_is_lower(shifted, ray)) {
            sb_scale(route->end, SB_RUNAWAY_ROOM, ray);
            break;
        }
        sb_scale(ray, 2, ray);
    }
    return is_lower;
}

/* Leave the lowest bounce in `work->lowest`, and the false vacuum in `work->shifted`. */
static sb_outcome sb_solve(sb_workspace *work, const double *coefficients,
                           const double *false_guess, const double *true_guess, sb_way *way) {
    sb_shifted *shifted = &work->shifted;
    shifted->coefficients = coefficients;
    if (!sb_polish_false_vacuum(shifted, false_guess, true_guess)) return SB_NO_MINIMUM_NEAR_GUESS;
    double distance = sb_distance(false_guess, true_guess);
    if (!sb_given_route(shifted, true_guess, distance, &way->route)) return SB_NOTHING_LOWER;

    sb_route sides[2 * SB_SIDE_MODES];
    sb_outcome outcome = SB_SOLVED;
    way->side_routes = sb_side_routes(shifted, &way->route, work->dim, sides);
    for (int k = 0; k <= way->side_routes; k++) {
        sb_forget_best(work);
        sb_follow_route(work, k ? sides + k - 1 : &way->route, NULL);
        sb_attempt *best = work->best;
        sb_attempt *lowest = work->lowest;
        if (!best->is_bounce) return k ? SB_RIVAL_UNSOLVED : SB_NO_BOUNCE_FOUND;
        if (k && !(best->profile.log_action + best->error <
                   lowest->profile.log_action - lowest->error)) {
            continue;
        }
        double arrival[SB_N];
        bool as_aimed = sb_arrives_as_aimed(shifted, best->profile.phi, &way->route, arrival);
        if (k && !as_aimed) continue; /* A side route only stands in for the given one. */
        outcome = as_aimed ? SB_SOLVED : SB_ENDS_ELSEWHERE;
        sb_copy(SB_N, way->arrival, arrival);
        work->lowest = best;
        work->best = lowest;
    }
    if (sb_jumps_on_path(work, &work->lowest->profile)) return SB_JUMPS;
    return work->lowest->profile.log_action < SB_LARGEST_LOG_ACTION ? outcome : SB_OVERFLOWS;
}
