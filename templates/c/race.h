/* Dropping the routes of one point that cannot give its lowest bounce, before they are solved.

   All are corrected side by side at a low degree, and compared after each step, by the rules of
   runtime/pipeline/race.py and standings.py. */

/* Each route may have a twin, which takes the other way off a ridge. */
#define SB_MOST_RUNNERS (2 * SB_MAX_ROUTES)

typedef struct {
    const sb_route *route;
    sb_loop loop;
    double floor; /* the least ln S that it might have reached if it was dropped, else -infinity */
    bool has_stopped;
    sb_profile profile;
} sb_runner;

typedef struct {
    int count;
    const sb_runner *at_work;               /* the one whose mesh and trial the workspace holds */
    sb_runner runners[SB_MOST_RUNNERS + 1]; /* The one after the last is a draft of a twin. */
} sb_race;

static inline bool sb_is_running(const sb_runner *runner) {
    return runner->loop.corrections > 0 && isfinite(runner->profile.log_action) &&
           runner->floor == -SB_INFINITY;
}

/* A first step says little of the next, unless it has already converged. */
static inline bool sb_has_pace(const sb_runner *runner) {
    return runner->loop.corrections > 1 || runner->loop.progress == SB_CONVERGED;
}

static inline bool sb_is_slower_than(const sb_runner *runner, double decrement) {
    return sb_has_pace(runner) && runner->loop.damping <= SB_RIDGE_DAMPING &&
           runner->loop.remaining < decrement;
}

/* Whether V is the same on the lines to these two centres. */
static bool sb_is_symmetry(const sb_shifted *shifted, const double *centre, const double *image) {
    enum { count = SB_MIRROR_FRACTIONS_COUNT };
    double heights[count], others[count];
    sb_heights_on_line(shifted, centre, count, SB_MIRROR_FRACTIONS, heights);
    sb_heights_on_line(shifted, image, count, SB_MIRROR_FRACTIONS, others);
    for (int k = 0; k < count; k++) others[k] -= heights[k];
    return sqrt(sb_dot(count, others, others)) <=
           SB_MIRROR_ACCURACY * sqrt(sb_dot(count, heights, heights));
}

/* Whether a runner has met an earlier one, or its mirror image. */
static bool sb_has_met(const sb_shifted *shifted, const sb_runner *later,
                       const sb_runner *earlier) {
    if (!sb_is_running(earlier) || !sb_is_slower_than(earlier, SB_SAME_ACTION)) return false;
    if (earlier->route->is_side) return false; /* It may yet end in another vacuum. */
    if (!(fabs(later->profile.log_action - earlier->profile.log_action) < SB_SAME_ACTION))
        return false;
    const double *one = later->profile.phi;
    const double *other = earlier->profile.phi;
    double tolerance = SB_SAME_CENTRE * sb_length(one);
    double image[SB_N];
    bool is_flipped = false;
    for (int i = 0; i < SB_N; i++) {
        bool flips = one[i] * other[i] < 0 && fabs(one[i] - other[i]) > tolerance / 2;
        image[i] = flips ? -one[i] : one[i];
        is_flipped |= flips;
    }
    return sb_distance(image, other) < tolerance &&
           (!is_flipped || sb_is_symmetry(shifted, one, image));
}

static void sb_drop_losers(const sb_shifted *shifted, sb_race *race) {
    double leader = SB_INFINITY;
    for (const sb_runner *runner = race->runners; runner < race->runners + race->count; runner++) {
        if (runner->loop.corrections == 0 || runner->route->is_side) continue;
        if (isfinite(runner->profile.log_action))
            leader = sb_min(runner->profile.log_action, leader);
    }
    for (sb_runner *runner = race->runners; runner < race->runners + race->count; runner++) {
        if (!sb_is_running(runner) || !sb_has_pace(runner)) continue;
        double lowest =
            runner->profile.log_action - SB_LEAST_LAG - SB_CATCH_UP * runner->loop.remaining;
        if (runner->loop.damping > SB_RIDGE_DAMPING) lowest -= SB_RIDGE_FALL;
        if (lowest > leader) runner->floor = lowest;
        if (lowest > leader || !sb_is_slower_than(runner, SB_SAME_ACTION)) continue;
        for (const sb_runner *earlier = race->runners; earlier < runner; earlier++) {
            if (sb_has_met(shifted, runner, earlier)) runner->floor = SB_LARGEST_LOG_ACTION;
        }
    }
}

/* Whether the step off a ridge broke a symmetry, so that its two sides are alike. */
static bool sb_has_like_sides(const sb_shifted *shifted, const double *before,
                              const double *after) {
    double step = sb_distance(before, after);
    double image[SB_N];
    double across2 = 0;
    for (int i = 0; i < SB_N; i++) {
        bool was_zero = fabs(before[i]) < SB_ON_MIRROR * step;
        image[i] = was_zero ? -after[i] : after[i];
        across2 += was_zero ? sb_square(after[i] - before[i]) : 0;
    }
    return 2 * across2 > step * step && sb_is_symmetry(shifted, after, image);
}

/* The next runner has its profile already. */
static void sb_enter(sb_workspace *work, sb_race *race, const sb_route *route, double side) {
    sb_runner *runner = race->runners + race->count++;
    runner->route = route;
    runner->floor = -SB_INFINITY;
    runner->has_stopped = false;
    runner->loop.side = side;
    runner->loop.rescales = false;
    sb_start_loop(work, &runner->profile, 0, &runner->loop);
    race->at_work = runner;
}

static void sb_advance_runner(sb_workspace *work, sb_race *race, sb_runner *runner) {
    sb_profile *before = &race->runners[race->count].profile;
    bool may_have_twin = !runner->loop.escaped && runner->loop.side > 0 && runner->loop.damping > 0;
    if (may_have_twin) sb_copy_profile(before, &runner->profile);
    if (race->at_work != runner) sb_take_up(work, &runner->profile);
    race->at_work = runner;
    sb_advance(work, &runner->profile, &runner->loop);
    if (may_have_twin && runner->loop.escaped &&
        !sb_has_like_sides(&work->shifted, before->phi, runner->profile.phi)) {
        sb_enter(work, race, runner->route, -1);
    }
}

/* For at most SB_MAX_ROUTES routes. One without a kink gets no runner. */
static void sb_run_race(sb_workspace *work, int count, const sb_route *routes, sb_race *race) {
    race->count = 0;
    for (int k = 0; k < count; k++) {
        sb_profile *profile = &race->runners[race->count].profile;
        race->at_work = NULL;
        if (sb_starting_profile(work, routes + k, SB_RACE_DEGREE, profile)) {
            sb_enter(work, race, routes + k, 1);
        }
    }
    for (bool has_moved = true; has_moved; sb_drop_losers(&work->shifted, race)) {
        int running = 0;
        for (int k = 0; k < race->count; k++) running += sb_is_running(race->runners + k);
        has_moved = false;
        for (sb_runner *runner = race->runners; runner < race->runners + race->count; runner++) {
            runner->has_stopped |= runner->loop.progress != SB_UNFINISHED ||
                                   runner->loop.corrections == SB_MAX_RACE_CORRECTIONS ||
                                   runner->floor > -SB_INFINITY ||
                                   (running == 1 && sb_is_slower_than(runner, SB_LONE_HANDOVER));
            if (runner->has_stopped) continue;
            sb_advance_runner(work, race, runner);
            has_moved = true;
        }
    }
}
