/* The inner loops of the search: V along rays, and their promising points.

   They follow runtime/vacua/rays.py and landmarks.py. */

typedef struct {
    const double *coefficients;
    const double *centre;
    const double *directions;
    const double *radii;
    int rays, points;
    double rounding; /* a smaller difference in height means nothing */
} sb_rays;

typedef struct {
    int ray, step;
    double score; /* the lower the better */
} sb_spot;

/* V - V(centre), which is infinite where V is undefined. */
static void sb_ray_heights(const sb_rays *rays, int ray, double centre_value, double *heights) {
    SB_LARGE double points[SB_BLOCK * SB_N];
    for (int first = 0; first < rays->points; first += SB_BLOCK) {
        int block = rays->points - first < SB_BLOCK ? rays->points - first : SB_BLOCK;
        for (int k = 0; k < block; k++) {
            sb_move(points + k * SB_N, rays->centre, rays->radii[first + k],
                    rays->directions + ray * SB_N);
        }
        sb_values(rays->coefficients, block, points, heights + first);
    }
    for (int k = 0; k < rays->points; k++) {
        heights[k] = isfinite(heights[k] - centre_value) ? heights[k] - centre_value : SB_INFINITY;
    }
}

/* Whether V changes its power or its sign around a point of a ray, by more than rounding. */
static bool sb_has_feature(const sb_rays *rays, int ray, int step, const double *heights) {
    const double *height = heights + step;
    double ratio = fabs(height[-1] / height[0] * (height[1] / height[0]));
    bool changes_sign = height[-1] * height[1] < 0;
    bool changes_power = ratio > exp(SB_POWER_CHANGE) || ratio < exp(-SB_POWER_CHANGE);
    if (!changes_sign && !changes_power) return false;
    for (int k = -1; k <= 1; k++) {
        if (k == 0 && changes_sign) continue;
        if (!(isfinite(height[k]) && fabs(height[k]) > SB_SCALE_MARGIN * rays->rounding))
            return false;
        double point[SB_N], rounding = 0;
        sb_move(point, rays->centre, rays->radii[step + k], rays->directions + ray * SB_N);
        sb_roundings(rays->coefficients, 1, point, &rounding);
        if (!(fabs(height[k]) > SB_SCALE_MARGIN * (rounding + rays->rounding))) return false;
    }
    return true;
}

/* The least and the greatest of SB_SCALE_RADII with such a feature, or 1 for both. */
static void sb_ray_scales(const double *coefficients, const double *centre, int count,
                          const double *directions, double *scales) {
    sb_rays rays = {coefficients,         centre, directions, SB_SCALE_RADII, count,
                    SB_SCALE_RADII_COUNT, 0};
    double centre_value = 0;
    int low = rays.points - 1;
    int high = 0;
    sb_values(coefficients, 1, centre, &centre_value);
    sb_roundings(coefficients, 1, centre, &rays.rounding);
    for (int ray = 0; ray < count; ray++) {
        double heights[SB_SCALE_RADII_COUNT];
        sb_ray_heights(&rays, ray, centre_value, heights);
        for (int k = 1; k < low; k++) low = sb_has_feature(&rays, ray, k, heights) ? k : low;
        for (int k = rays.points - 2; k > high; k--) {
            high = sb_has_feature(&rays, ray, k, heights) ? k : high;
        }
    }
    scales[0] = high ? SB_SCALE_RADII[low] : 1;
    scales[1] = high ? SB_SCALE_RADII[high] : 1;
}

/* Add the dips of a ray, scored by V / radius^2. A ray without one offers the places where that is
   least, which a narrow valley shows up as. Returns their number. */
static int sb_add_dips(const sb_rays *rays, int ray, const double *heights, double *stiffness,
                       sb_spot *spots) {
    int count = 0;
    for (int k = 0; k < rays->points; k++) stiffness[k] = heights[k] / sb_square(rays->radii[k]);
    for (int pass = 0; pass < 2 && count == 0; pass++) {
        const double *values = pass ? stiffness : heights;
        for (int k = 1; k + 1 < rays->points; k++) {
            if (!(values[k] < values[k - 1]) || values[k + 1] < values[k]) continue;
            double depth = pass ? fabs(heights[k]) : heights[k - 1] - heights[k];
            sb_spot spot = {ray, k, stiffness[k]};
            if (depth > rays->rounding) spots[count++] = spot;
        }
    }
    return count;
}

/* Where to aim on a ray: the bottom of its cheapest dip, or well beyond if it has none. */
static sb_spot sb_cheapest_aim(const sb_rays *rays, int ray, const double *heights, int dim) {
    sb_spot spot = {ray, 0, 0};
    spot.score = sb_least_cost(rays->points, rays->radii, heights, rays->rounding, dim, &spot.step);
    for (int k = 0; k < SB_RUNAWAY_POINTS && spot.step + 1 < rays->points; k++, spot.step++) {
        if (heights[spot.step + 1] >= heights[spot.step]) break;
    }
    return spot;
}

/* Take the best spot, drop those near it, and repeat. The offsets are padded with NaN. */
static void sb_best_apart(const sb_rays *rays, int count, sb_spot *spots, double cone, int reach,
                          int wanted, double *offsets) {
    sb_fill(wanted * SB_N, offsets, SB_NAN);
    for (int chosen = 0; chosen < wanted; chosen++) {
        sb_spot best = {0, 0, SB_INFINITY};
        for (int k = 0; k < count; k++) best = spots[k].score < best.score ? spots[k] : best;
        if (best.score == SB_INFINITY) return;
        const double *direction = rays->directions + best.ray * SB_N;
        sb_scale(offsets + chosen * SB_N, rays->radii[best.step], direction);
        for (int k = 0; k < count; k++) {
            if (abs(spots[k].step - best.step) > reach) continue;
            double cosine = sb_dot(SB_N, rays->directions + spots[k].ray * SB_N, direction);
            if (cosine > cone) spots[k].score = SB_INFINITY;
        }
    }
}

/* Returns whether there was memory for it. */
static bool sb_find_landmarks(const sb_rays *rays, int dim, int dip_count, double *dips,
                              int exit_count, double *exits) {
    size_t room = (size_t)rays->rays * (size_t)(rays->points / 2 + 2);
    sb_spot *aims = (sb_spot *)malloc(room * sizeof(sb_spot));
    double *heights = (double *)malloc(2 * (size_t)rays->points * sizeof(double));
    bool has_memory = aims && heights;
    if (has_memory) {
        sb_spot *spots = aims + rays->rays;
        double centre_value = 0;
        int count = 0;
        sb_values(rays->coefficients, 1, rays->centre, &centre_value);
        for (int ray = 0; ray < rays->rays; ray++) {
            sb_ray_heights(rays, ray, centre_value, heights);
            count += sb_add_dips(rays, ray, heights, heights + rays->points, spots + count);
            if (exit_count) aims[ray] = sb_cheapest_aim(rays, ray, heights, dim);
        }
        sb_best_apart(rays, count, spots, SB_SEED_CONE, SB_N > 1 ? SB_SEED_REACH : 0, dip_count,
                      dips);
        sb_best_apart(rays, rays->rays, aims, SB_EXIT_CONE, rays->points, exit_count, exits);
    }
    free(aims);
    free(heights);
    return has_memory;
}
