/* From a starting profile to a bounce with an error bar: correct, measure, refine, and repeat.

   It follows runtime/corrections/refinement.py and remeshing.py. */

/* A better mesh. Each element may gain two edges. */
typedef struct {
    int elements;
    int degree;
    double edges[3 * SB_MOST_ELEMENTS + SB_MAX_TAIL_ELEMENTS + 1];
} sb_plan;

/* The place among SB_DEGREES of the degree that gives the result. */
static inline int sb_last_rung(double rtol) {
    return SB_DEGREES_COUNT - (rtol >= SB_TIGHT_RTOL ? 2 : 1);
}

static inline void sb_add_edge(sb_plan *plan, double edge) { plan->edges[++plan->elements] = edge; }

static inline bool sb_is_isolated(const sb_mesh *mesh, int element, const double *cusps) {
    return cusps[1] - cusps[0] < SB_ISOLATED_CUSP * mesh->half[element];
}

/* Carry one element over. To `split` it is to halve it, or to give its cusp a small element. */
static void sb_plan_element(const sb_workspace *work, int element, bool split, const double *cusps,
                            sb_plan *plan) {
    const double *edges = work->attempt->profile.edges + element;
    double half = work->mesh.half[element];
    if (split && cusps && sb_is_isolated(&work->mesh, element, cusps)) {
        double margin = SB_SMALLEST_CUT * half;
        for (int k = 0; k < 2; k++) {
            bool is_inside = edges[0] + margin < cusps[k] && cusps[k] < edges[1] - margin;
            if (is_inside) sb_add_edge(plan, cusps[k]);
        }
    } else if (split) {
        sb_add_edge(plan, edges[0] + half);
    }
    sb_add_edge(plan, edges[1]);
}

/* Extend a tail whose error is `excess` times too large. That error falls as exp(-2 m rho). */
static void sb_plan_tail(const sb_workspace *work, double excess, sb_plan *plan) {
    if (!(excess > 1)) return;
    double length = 2 * work->mesh.half[work->mesh.elements - 1];
    double mass = sqrt(fabs(work->shifted.mass2[0]) * work->attempt->profile.scale);
    double needed = log(excess) / (2 * mass * SB_TAIL_GROWTH * length + SB_POWER_LAW_GAIN);
    for (int added = 0; added < SB_MAX_TAIL_ELEMENTS && (added == 0 || added < needed); added++) {
        length *= SB_TAIL_GROWTH;
        sb_add_edge(plan, plan->edges[plan->elements] + length);
    }
}

/* Adapt the mesh to a profile that still moves, lest it settle on the mesh's faults. */
static void sb_follow_moving_profile(sb_workspace *work, sb_plan *plan) {
    const sb_mesh *mesh = &work->mesh;
    sb_attempt *attempt = work->attempt;
    double action = sb_energy(mesh, attempt->profile.phi) / mesh->dim;
    for (int e = 0; e < mesh->elements; e++) {
        double unresolved = sb_unresolved_energy(mesh, e, attempt->profile.phi);
        sb_plan_element(work, e, unresolved > SB_MOVING_ELEMENT_ERROR * action, NULL, plan);
    }
    double tail = sb_tail_error(work, attempt->profile.scale);
    sb_plan_tail(work, tail / (SB_MOVING_TAIL_ERROR * action), plan);
    plan->degree = mesh->degree;
    if (attempt->progress == SB_STALLED && plan->elements > mesh->elements) {
        attempt->progress = SB_UNFINISHED; /* It is worth another try on a better mesh. */
    }
}

/* Plan small elements for the cusps that stand alone. Returns whether there are any. */
static bool sb_plan_around_cusps(const sb_workspace *work, sb_plan *plan) {
    sb_finer_rule rule;
    sb_set_rule(&rule, &work->attempt->profile, SB_CUSP_DEGREE);
    for (int e = 0; e < work->mesh.elements; e++) {
        SB_LARGE double points[(SB_CUSP_DEGREE + 1) * SB_N];
        double cusps[2];
        sb_resample(&rule, &work->attempt->profile, e, points);
        sb_bracket_cusps(work, &rule, e, points, cusps);
        sb_plan_element(work, e, sb_is_isolated(&work->mesh, e, cusps), cusps, plan);
    }
    if (plan->elements > work->mesh.elements) return true;
    plan->elements = 0;
    return false;
}

/* Accept a steady profile whose error bar meets the tolerance, or else plan its next mesh. */
static void sb_accept_or_refine(sb_workspace *work, const sb_error_bar *bar, bool is_steady,
                                sb_plan *plan) {
    sb_attempt *attempt = work->attempt;
    int elements = work->mesh.elements;
    double tolerance = sb_min(SB_WITHIN_RTOL * work->rtol,
                              SB_LOOSEST_TOLERANCE + SB_ROUNDING_ROOM * bar->rounding);
    attempt->error = bar->discretisation + bar->unfinished + bar->tail + bar->rounding;
    if (is_steady && attempt->error <= tolerance) {
        attempt->profile.scale = bar->scale;
        attempt->profile.log_action = bar->log_action;
        return;
    }
    if (attempt->progress == SB_CONVERGED) attempt->progress = SB_UNFINISHED;
    if (bar->rounding > SB_ROUNDING_SHARE * work->rtol) attempt->progress = SB_ROUNDING;
    double room = sb_max(0, tolerance - bar->rounding);
    double allowed = sb_max(is_steady ? SB_ELEMENTS_SHARE * room / elements : 0,
                            SB_WORST_ELEMENTS * sb_amplitude(elements, bar->by_element));
    bool is_rough = !is_steady || bar->discretisation > SB_DISCRETISATION_SHARE * room;
    for (int e = 0; e < elements; e++) {
        sb_plan_element(work, e, is_rough && bar->by_element[e] > allowed, bar->cusps[e], plan);
    }
    sb_plan_tail(work, bar->tail / (SB_TAIL_SHARE * room), plan);
    plan->degree = SB_DEGREES[sb_last_rung(work->rtol) - !is_steady];
}

/* Correct on each degree in turn. Unless the attempt converges, plan the mesh that it needs. */
static void sb_raise_degrees(sb_workspace *work, sb_loop *loop, sb_plan *plan) {
    sb_attempt *attempt = work->attempt;
    sb_profile *profile = &attempt->profile;
    int last = sb_last_rung(work->rtol);
    plan->elements = 0;
    plan->edges[0] = 0;
    for (int level = 0; level < last; level++) {
        if (SB_DEGREES[level] < profile->degree) continue;
        sb_change_degree(profile, SB_DEGREES[level], &work->spare);
        sb_correct(work, loop, 0, SB_CORRECTIONS_PER_MESH);
        if (attempt->progress != SB_CONVERGED) {
            sb_follow_moving_profile(work, plan);
            return;
        }
    }
    plan->degree = SB_DEGREES[last];
    if (SB_SWITCHES_SIZE > 0 && profile->degree < plan->degree &&
        sb_plan_around_cusps(work, plan)) {
        attempt->progress = SB_UNFINISHED;
        return;
    }
    sb_change_degree(profile, SB_DEGREES[last], &work->spare);
    int unknowns = sb_node_count(profile) * SB_N;
    double *moved = work->spare.phi;
    sb_copy(unknowns, moved, profile->phi);
    double tolerance = SB_CORRECTION_SHARE * sb_min(work->rtol, SB_LOOSEST_TOLERANCE);
    sb_correct(work, loop, tolerance, SB_CORRECTIONS_TO_FINISH);
    sb_error_bar bar;
    sb_measure_action(work, loop->remaining, &bar);
    for (int u = 0; u < unknowns; u++) moved[u] -= profile->phi[u];
    bool is_steady = attempt->progress == SB_CONVERGED &&
                     sb_energy(&work->mesh, moved) <= SB_STEADY * bar.energy;
    sb_accept_or_refine(work, &bar, is_steady, plan);
}

static void sb_remesh(sb_workspace *work, const sb_plan *plan) {
    sb_profile *profile = &work->attempt->profile;
    sb_copy_profile(&work->spare, profile);
    profile->elements = plan->elements;
    profile->degree = plan->degree;
    sb_copy(plan->elements + 1, profile->edges, plan->edges);
    sb_lay_mesh(&work->mesh, profile, work->dim);
    for (int i = 0; i < work->mesh.nodes; i++) {
        sb_sample(&work->shifted, &work->spare, work->dim, work->mesh.rho[i],
                  profile->phi + i * SB_N);
    }
}

/* Until the present attempt meets the tolerance or a limit. */
static void sb_refine(sb_workspace *work, sb_loop *loop) {
    sb_attempt *attempt = work->attempt;
    for (;;) {
        sb_plan plan;
        sb_raise_degrees(work, loop, &plan);
        if (attempt->progress == SB_UNFINISHED && plan.elements > SB_MOST_ELEMENTS) {
            attempt->progress = SB_MESH_FULL;
        }
        if (attempt->progress != SB_UNFINISHED || attempt->budget <= 0) return;
        sb_remesh(work, &plan);
        attempt->budget -= 1;
    }
}
