/* Finding a jump of V on a bubble's path, as in runtime/pipeline/jumps.py. */

static double sb_switch_side(const sb_shifted *shifted, const double *phi, int which) {
    double sides[SB_SWITCHES_SIZE + 1] = {0};
    sb_at_offsets(shifted, sb_cusp_sides, SB_SWITCHES_SIZE, 1, phi, sides);
    return sides[which];
}

static double sb_difference_across(const sb_shifted *shifted, const double *point, double gap,
                                   const double *step) {
    double above[SB_N], below[SB_N];
    sb_move(above, point, gap, step);
    sb_move(below, point, -gap, step);
    return fabs(sb_height(shifted, above) - sb_height(shifted, below));
}

/* Whether V jumps by more than is `negligible` where one switch changes sign after a node. A jump
   keeps its size between two gaps, and a steep slope does not. */
static bool sb_jumps_after(const sb_shifted *shifted, const double *node, int which, double reach,
                           double negligible) {
    double side = sb_switch_side(shifted, node, which);
    if (!(fabs(sb_switch_side(shifted, node + SB_N, which) - side) > 0)) return false;
    double point[SB_N], middle[SB_N], step[SB_N];
    sb_copy(SB_N, point, node);
    sb_move(step, node + SB_N, -1, node);
    for (int k = 1; k <= SB_JUMP_BISECTIONS; k++) {
        sb_move(middle, point, ldexp(1.0, -k), step);
        if (sb_switch_side(shifted, middle, which) == side) sb_copy(SB_N, point, middle);
    }
    sb_scale(step, reach / sb_amplitude(SB_N, step), step);
    double jump = sb_difference_across(shifted, point, SB_JUMP_GAP, step);
    double wider = sb_difference_across(shifted, point, SB_JUMP_WIDER_GAP, step);
    negligible += SB_ROUNDING_MARGIN * sb_height_rounding(shifted, point);
    return jump > sb_max(SB_JUMP_PERSISTENCE * wider, negligible);
}

static bool sb_jumps_on_path(sb_workspace *work, const sb_profile *profile) {
    if (!SB_MAY_JUMP) return false;
    const sb_shifted *shifted = &work->shifted;
    int nodes = sb_node_count(profile);
    sb_heights(shifted, nodes, profile->phi, work->heights);
    sb_fields(shifted, nodes, profile->phi, work->correction);
    double negligible = work->rtol * sb_amplitude(nodes, work->heights);
    double reach =
        sb_amplitude(nodes * SB_N, work->correction) + sb_amplitude(nodes * SB_N, profile->phi);
    for (int i = 0; i + 1 < nodes; i++) {
        for (int which = 0; which < SB_SWITCHES_SIZE; which++) {
            if (sb_jumps_after(shifted, profile->phi + i * SB_N, which, reach, negligible))
                return true;
        }
    }
    return false;
}
