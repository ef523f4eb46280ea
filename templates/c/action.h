/* The action of trial profiles, with the bubble's size left to float, as in runtime/mesh/action.py.

   At the best scale, (2/d - 1) T / U, the action is S = Omega (2/d) scale^(d/2-1) T. */

typedef struct {
    double kinetic;   /* T */
    double potential; /* U */
    double scale;
    double log_action; /* not finite where the profile cannot be a bubble */
    int wall;          /* the element in which the profile is steepest */
    double wall_energy;
    double phi[SB_MOST_NODES * SB_N];
    double flux[SB_MOST_ENTRIES * SB_N]; /* the slopes times their weights, by element */
    double force[SB_MOST_NODES * SB_N];  /* K phi */
    sb_derivatives at[SB_MOST_NODES];
} sb_trial;

static inline double sb_solid_angle(int dim) {
    double angle = dim % 2 ? 2 : 2 * SB_PI;
    for (int d = 2 - dim % 2; d < dim; d += 2) angle *= 2 * SB_PI / d;
    return angle;
}

static inline double sb_best_scale(int dim, double kinetic, double potential) {
    return (2.0 / dim - 1) * kinetic / potential;
}

static inline double sb_log_action(int dim, double kinetic, double scale) {
    return log(kinetic) + (dim / 2.0 - 1) * log(scale) + log(sb_solid_angle(dim) * 2 / dim);
}

/* Fill in the flux and the force, and find the wall. */
static void sb_kinetic_terms(const sb_mesh *mesh, sb_trial *trial) {
    int size = mesh->degree + 1;
    int last = (mesh->nodes - 1) * SB_N;
    double transposed[SB_MOST_LOCAL * SB_MOST_LOCAL];
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++)
            transposed[i * size + j] = mesh->element.derivative[j * size + i];
    }
    trial->kinetic = mesh->exterior * sb_dot(SB_N, trial->phi + last, trial->phi + last) / 2;
    sb_fill(SB_N, trial->force, 0);
    for (int e = 0; e < mesh->elements; e++) {
        double *flux = trial->flux + e * size * SB_N;
        double *force = trial->force + e * mesh->degree * SB_N;
        double energy = sb_element_energy(mesh, e, mesh->element.derivative, trial->phi, flux);
        trial->kinetic += energy / 2;
        if (e == 0 || energy * mesh->half[trial->wall] > trial->wall_energy * mesh->half[e]) {
            trial->wall = e;
            trial->wall_energy = energy;
        }
        double from_inside[SB_N];
        sb_copy(SB_N, from_inside, force);
        for (int i = 0; i < size; i++) {
            sb_scale(flux + i * SB_N, mesh->slope_weights[e * size + i], flux + i * SB_N);
        }
        sb_apply(size, size, transposed, flux, force);
        sb_move(force, force, 1, from_inside);
    }
    sb_move(trial->force + last, trial->force + last, mesh->exterior, trial->phi + last);
}

/* Fill in all that follows from `trial->phi`. */
static void sb_evaluate_trial(const sb_shifted *shifted, const sb_mesh *mesh, sb_trial *trial) {
    sb_shifted_derivatives(shifted, mesh->nodes, trial->phi, trial->at);
    sb_kinetic_terms(mesh, trial);
    trial->potential = 0;
    for (int i = 0; i < mesh->nodes; i++) trial->potential += mesh->weights[i] * trial->at[i].value;
    trial->scale = sb_best_scale(mesh->dim, trial->kinetic, trial->potential);
    trial->log_action = sb_log_action(mesh->dim, trial->kinetic, trial->scale);
    if (!SB_IS_POLYNOMIAL &&
        !sb_all_finite(mesh->nodes * SB_DERIVATIVES_SIZE, (const double *)trial->at)) {
        trial->log_action = SB_NAN;
    }
}

/* Whether the positive and negative parts of Pohozaev's density, d V - (d/2 - 1) phi . grad V,
   match. They do not on a bubble that is shrinking to a point. */
static bool sb_balances_pohozaev(const sb_shifted *shifted, const sb_mesh *mesh,
                                 const double *phi) {
    double net = 0;
    double gross = 0;
    double rounding = 0;
    for (int i = 0; i < mesh->nodes; i++, phi += SB_N) {
        SB_LARGE sb_derivatives at;
        sb_shifted_derivatives(shifted, 1, phi, &at);
        double density =
            mesh->dim * at.value - (mesh->dim / 2.0 - 1) * sb_dot(SB_N, phi, at.gradient);
        net += mesh->weights[i] * density;
        gross += mesh->weights[i] * fabs(density);
        rounding += mesh->weights[i] * sb_height_rounding(shifted, phi);
    }
    return fabs(net) + SB_ROUNDING_MARGIN * mesh->dim * rounding < SB_POHOZAEV_IMBALANCE * gross;
}
