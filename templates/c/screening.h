/* Dropping the routes of one point that cannot give its lowest bounce, before they are solved.

   All are corrected side by side at a low degree, and compared after each step, by the rules of
   runtime/pipeline/screening.py and ranking.py. */

/* Each route may have a twin, which takes the other way off a ridge. */
#define SB_MOST_RUNNERS (2 * SB_MAX_ROUTES)

typedef struct {
    const sb_route *route;
    sb_loop loop;
    double floor; /* the least ln S that it might have reached if it was dropped, else -infinity */
    bool has_stopped;
    sb_profile profile;
} sb_candidate;

typedef struct {
    int count;
    const sb_candidate *at_work; /* the one whose mesh and trial the workspace holds */
    sb_candidate candidates[SB_MOST_RUNNERS + 1]; /* The one after the last is a draft of a twin. */
} sb_screening;

static inline bool sb_is_active(const sb_candidate *candidate) {
    return candidate->loop.corrections > 0 && isfinite(candidate->profile.log_action) &&
           candidate->floor == -SB_INFINITY;
}

/* A first step says little of the next, unless it has already converged. */
static inline bool sb_has_pace(const sb_candidate *candidate) {
    return candidate->loop.corrections > 1 || candidate->loop.progress == SB_CONVERGED;
}

static inline bool sb_is_slower_than(const sb_candidate *candidate, double decrement) {
    return sb_has_pace(candidate) && candidate->loop.damping <= SB_RIDGE_DAMPING &&
           candidate->loop.remaining < decrement;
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

/* Whether a candidate has met an earlier one, or its mirror image. */
static bool sb_has_met(const sb_shifted *shifted, const sb_candidate *later,
                       const sb_candidate *earlier) {
    if (!sb_is_active(earlier) || !sb_is_slower_than(earlier, SB_SAME_ACTION)) return false;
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

static void sb_drop_hopeless(const sb_shifted *shifted, sb_screening *screening) {
    double leader = SB_INFINITY;
    for (const sb_candidate *candidate = screening->candidates;
         candidate < screening->candidates + screening->count; candidate++) {
        if (candidate->loop.corrections == 0 || candidate->route->is_side) continue;
        if (isfinite(candidate->profile.log_action))
            leader = sb_min(candidate->profile.log_action, leader);
    }
    for (sb_candidate *candidate = screening->candidates;
         candidate < screening->candidates + screening->count; candidate++) {
        if (!sb_is_active(candidate) || !sb_has_pace(candidate)) continue;
        double lowest =
            candidate->profile.log_action - SB_LEAST_LAG - SB_CATCH_UP * candidate->loop.remaining;
        if (candidate->loop.damping > SB_RIDGE_DAMPING) lowest -= SB_RIDGE_FALL;
        if (lowest > leader) candidate->floor = lowest;
        if (lowest > leader || !sb_is_slower_than(candidate, SB_SAME_ACTION)) continue;
        for (const sb_candidate *earlier = screening->candidates; earlier < candidate; earlier++) {
            if (sb_has_met(shifted, candidate, earlier)) candidate->floor = SB_LARGEST_LOG_ACTION;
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

/* The next candidate has its profile already. */
static void sb_enter(sb_workspace *work, sb_screening *screening, const sb_route *route,
                     double side) {
    sb_candidate *candidate = screening->candidates + screening->count++;
    candidate->route = route;
    candidate->floor = -SB_INFINITY;
    candidate->has_stopped = false;
    candidate->loop.side = side;
    candidate->loop.rescales = false;
    sb_start_loop(work, &candidate->profile, 0, &candidate->loop);
    screening->at_work = candidate;
}

static void sb_advance_candidate(sb_workspace *work, sb_screening *screening,
                                 sb_candidate *candidate) {
    sb_profile *before = &screening->candidates[screening->count].profile;
    bool may_have_twin =
        !candidate->loop.escaped && candidate->loop.side > 0 && candidate->loop.damping > 0;
    if (may_have_twin) sb_copy_profile(before, &candidate->profile);
    if (screening->at_work != candidate) sb_take_up(work, &candidate->profile);
    screening->at_work = candidate;
    sb_advance(work, &candidate->profile, &candidate->loop);
    if (may_have_twin && candidate->loop.escaped &&
        !sb_has_like_sides(&work->shifted, before->phi, candidate->profile.phi)) {
        sb_enter(work, screening, candidate->route, -1);
    }
}

/* For at most SB_MAX_ROUTES routes. One without a kink gets no candidate. */
static void sb_run_screening(sb_workspace *work, int count, const sb_route *routes,
                             sb_screening *screening) {
    screening->count = 0;
    for (int k = 0; k < count; k++) {
        sb_profile *profile = &screening->candidates[screening->count].profile;
        screening->at_work = NULL;
        if (sb_starting_profile(work, routes + k, SB_SCREENING_DEGREE, profile)) {
            sb_enter(work, screening, routes + k, 1);
        }
    }
    for (bool has_moved = true; has_moved; sb_drop_hopeless(&work->shifted, screening)) {
        int active = 0;
        for (int k = 0; k < screening->count; k++)
            active += sb_is_active(screening->candidates + k);
        has_moved = false;
        for (sb_candidate *candidate = screening->candidates;
             candidate < screening->candidates + screening->count; candidate++) {
            candidate->has_stopped |=
                candidate->loop.progress != SB_UNFINISHED ||
                candidate->loop.corrections == SB_MAX_SCREENING_CORRECTIONS ||
                candidate->floor > -SB_INFINITY ||
                (active == 1 && sb_is_slower_than(candidate, SB_LONE_HANDOVER));
            if (candidate->has_stopped) continue;
            sb_advance_candidate(work, screening, candidate);
            has_moved = true;
        }
    }
}
