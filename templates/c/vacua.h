/* Telling a minimum from what only looks like one, and where a bubble leads. See runtime/vacua. */

/* Whether V rises in one flat direction, once the massive fields relax by g^2 / (2 m^2). The probe
   is the nearest at which rounding does not hide the change. Returns 0 if none is. */
static int sb_rise_along(const sb_shifted *shifted, const double *direction) {
    for (int k = 0; k < SB_PROBE_RADII_COUNT; k++) {
        double probe[SB_N], slope[SB_N], rounding = 0;
        SB_LARGE sb_derivatives at;
        sb_move(probe, shifted->false_vacuum, SB_PROBE_RADII[k], direction);
        sb_differentiate(shifted->coefficients, 1, probe, &at);
        sb_roundings(shifted->coefficients, 1, probe, &rounding);
        double height = at.value - shifted->false_value;
        if (!(fabs(height) > SB_PROBE_MARGIN * (rounding + shifted->false_rounding))) continue;
        double relaxation = 0;
        sb_to_modes(shifted->modes, at.gradient, slope);
        for (int m = 1; m < SB_N; m++) {
            if (sb_is_massive(shifted->mass2, m))
                relaxation += sb_square(slope[m]) / shifted->mass2[m];
        }
        return height - relaxation / 2 > -SB_RELAXATION_ERROR * fabs(height) ? 1 : -1;
    }
    return 0;
}

/* For the false vacuum, where a descent came to `rest`. V may be flat there, but must not fall. */
static bool sb_is_minimum(const sb_shifted *shifted, const sb_rest *rest) {
    if (!rest->stationary || sb_has_tachyon(shifted->mass2)) return false;
    if (sb_is_massive(shifted->mass2, 0) && rest->steps <= SB_SLOW_DESCENT) return true;
    int flat = 1;
    while (flat < SB_N && !sb_is_massive(shifted->mass2, flat)) flat++;
    bool rises = flat < SB_N;
    for (int k = 0; k < flat + (flat > 1 ? SB_PROBED_MIXTURES : 0); k++) {
        for (int sign = -1; sign <= 1; sign += 2) {
            double mixture[SB_N] = {0}, direction[SB_N];
            for (int m = 0; m < flat; m++) {
                mixture[m] =
                    sign * (k < flat ? m == k : SB_GENERIC_DIRECTIONS[(k - flat) * SB_N + m]);
            }
            sb_from_modes(shifted->modes, mixture, direction);
            int rise = sb_rise_along(shifted, direction);
            if (rise < 0) return false;
            rises |= rise > 0;
        }
    }
    return rises;
}

/* Whether V falls along the line from `centre` to `end`, first ever faster and then slower. */
static bool sb_falls_plainly(const sb_shifted *shifted, const double *centre, const double *end) {
    enum { count = SB_SLOPE_FRACTIONS_COUNT };
    SB_LARGE double line[count * SB_N], way[SB_N], heights[count], roundings[count];
    sb_move(way, end, -1, centre);
    for (int k = 0; k < count; k++) sb_move(line + k * SB_N, centre, SB_SLOPE_FRACTIONS[k], way);
    sb_heights(shifted, count, line, heights);
    sb_at_offsets(shifted, sb_roundings, 1, count, line, roundings);
    double rounding = SB_ROUNDING_MARGIN * sb_amplitude(count, roundings) / SB_SLOPE_STEPS[0];
    double before = SB_NAN;
    bool has_slowed = false;
    for (int k = 0; k + 1 < count; k++) {
        double fall = (heights[k] - heights[k + 1]) / SB_SLOPE_STEPS[k];
        if (!(fall >= -rounding) || (has_slowed && fall - before > rounding)) return false;
        has_slowed |= fall - before < -rounding;
        before = fall;
    }
    return true;
}

/* Find the `end` to which a bubble's centre rolls, or NaN for a runaway. Returns whether that is
   the route's own, or lies on one flat orbit with it. */
static bool sb_arrives_as_aimed(const sb_shifted *shifted, const double *centre,
                                const sb_route *route, double *end) {
    sb_copy(SB_N, end, route->end);
    if (route->is_minimum && sb_falls_plainly(shifted, centre, route->end)) return true;
    sb_roll roll = {SB_CENTRE_REACH * sb_length(centre),
                    SB_CENTRE_HORIZON,
                    SB_EXACT_ACCURACY,
                    true,
                    true,
                    false};
    double start[SB_N];
    SB_LARGE sb_rest rest;
    sb_fields(shifted, 1, centre, start);
    sb_descend(shifted->coefficients, &roll, start, &rest);
    sb_move(end, rest.point, rest.stationary ? -1 : SB_NAN, shifted->false_vacuum);
    double depth = sb_height(shifted, route->end);
    bool is_same = fabs(sb_height(shifted, end) - depth) <= SB_SAME_LEVEL * fabs(depth) ||
                   sb_distance(end, route->end) <= SB_SAME_POINT * sb_length(route->end);
    return route->is_minimum && is_same;
}

/* An estimate of S^(2/d) for the cheapest bubble along a ray, whose place is put in `cheapest`.
   A thin wall has S ~ tension^d / depth^(d-1), and tension^2 ~ radius^2 * barrier. */
static double sb_least_cost(int count, const double *radii, const double *heights, double rounding,
                            int dim, int *cheapest) {
    double least = SB_INFINITY;
    double barrier = 0;
    *cheapest = 0;
    for (int k = 0; k < count; k++) {
        barrier = sb_max(barrier, heights[k]);
        if (!(heights[k] < -rounding)) continue;
        double tension2 = sb_square(radii[k]) * (barrier - SB_THICK_WALL_TENSION * heights[k]);
        double cost = tension2 / pow(-heights[k], 2 - 2.0 / dim);
        if (cost < least) {
            least = cost;
            *cheapest = k;
        }
    }
    return least;
}

/* Rays along light fields that look as cheap as the given route, and roll into the same vacuum.
   Returns their number. */
static int sb_side_routes(const sb_shifted *shifted, const sb_route *given, int dim,
                          sb_route *sides) {
    enum { count = SB_SIDE_RADII_COUNT };
    if (SB_N == 1 || !given->is_minimum) return 0;
    double distance = sb_length(given->end);
    double heights[count];
    int found = 0;
    int place = 0;
    sb_heights_on_line(shifted, given->end, count, SB_SIDE_RADII, heights);
    double mark = sb_least_cost(count, SB_SIDE_RADII, heights, 0, dim, &place);
    for (int k = 0; k < 2 * SB_SIDE_MODES; k++) {
        double ray[SB_N], start[SB_N];
        sb_scale(ray, k % 2 ? -distance : distance, shifted->modes + k / 2 * SB_N);
        if (sb_dot(SB_N, ray, given->end) >= SB_ROUTE_CONE * distance * distance) continue;
        sb_heights_on_line(shifted, ray, count, SB_SIDE_RADII, heights);
        double cost = sb_least_cost(count, SB_SIDE_RADII, heights, 0, dim, &place);
        if (!(cost < pow(SB_SIDE_COST_MARGIN, 2.0 / dim) * mark)) continue;
        for (int j = 0; j < count; j++) place = heights[j] < heights[place] ? j : place;
        sb_route *side = sides + found;
        side->is_minimum = false;
        side->is_side = true;
        sb_scale(side->end, SB_SIDE_RADII[place], ray);
        sb_roll roll = {distance, SB_DEFAULT_HORIZON, SB_ROUGH_ACCURACY, true, false, false};
        SB_LARGE sb_rest rest;
        sb_move(start, shifted->false_vacuum, 1, side->end);
        sb_roll_down(shifted->coefficients, &roll, start, &rest);
        sb_move(rest.point, rest.point, -1, shifted->false_vacuum);
        found += sb_distance(rest.point, given->end) < SB_SAME_POINT * distance;
    }
    return found;
}
