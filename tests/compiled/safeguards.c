/* Drives two safeguards that no whole solve reaches, and prints whether each holds.

   The test gives the core's names here the prefix that they have in the header. */

#include <stdio.h>

#include "well.h"

/* The solved profile, made taller, as the present attempt. */
static sb_profile *taller(sb_workspace *work, double factor) {
    sb_profile *profile = &work->attempt->profile;
    sb_copy_profile(profile, &work->lowest->profile);
    for (int u = 0; u < sb_node_count(profile) * SB_N; u++) profile->phi[u] *= factor;
    return profile;
}

static bool stalls_uphill(sb_workspace *work) {
    sb_loop loop = {0};
    sb_step step;
    sb_start_loop(work, taller(work, 1.05), 1e-9, &loop);
    if (!sb_newton_step(work, &loop, &step)) return false;
    for (int u = 0; u < work->mesh.nodes * SB_N; u++) work->correction[u] *= -1;
    return sb_line_search(work, &step) == SB_STALLED;
}

static bool is_accepted_at_once(sb_workspace *work, double factor) {
    sb_loop loop = {0};
    sb_plan plan;
    taller(work, factor);
    sb_raise_degrees(work, &loop, &plan);
    return work->attempt->progress == SB_CONVERGED;
}

int main(void) {
    double coefficients[1] = {0}, false_vacuum[] = {0}, true_vacuum[] = {1};
    sb_workspace *work = sb_new_workspace(3, 1e-6);
    sb_way way;
    if (sb_solve(work, coefficients, false_vacuum, true_vacuum, &way) != SB_SOLVED) return 2;
    printf("%d ", stalls_uphill(work));
    printf("%d ", is_accepted_at_once(work, 1.01));
    printf("%d\n", is_accepted_at_once(work, 1.1));
    free(work);
    return 0;
}
