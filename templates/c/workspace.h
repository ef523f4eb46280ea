/* All the memory of a solve, in one block whose size is fixed at generation.

   It has room for the largest mesh, and a solve touches only the part that it needs. */

/* A list of numbers that grows, in which the library hands results to Python. */
typedef struct {
    double *numbers;
    size_t size, capacity;
    bool is_out_of_memory;
} sb_record;

typedef struct {
    double end[SB_N]; /* measured from the false vacuum */
    bool is_minimum;
    bool is_side;
} sb_route;

/* A trial kink's energies are sums over this many of the last points of SB_PATH, as fractions of
   its amplitude. They reach down to 1%, below which V holds next to nothing. */
#define SB_SHELLS 56

/* A kink of unit amplitude, in units of its offset, or of its width if that is larger. */
typedef struct {
    double shape;
    double kinetic;
    double volumes[SB_SHELLS];
} sb_unit_kink;

/* A profile on its way to a bounce. */
typedef struct {
    int progress;
    bool is_bounce; /* It has converged, and not merely towards an infimum. */
    bool escaped;   /* It stepped off a second negative mode. */
    double error;   /* relative; infinite unless it was measured */
    double budget;  /* of corrections */
    size_t first_iterate, end_of_iterates; /* in the history */
    sb_profile profile;
} sb_attempt;

typedef struct {
    int dim;
    double rtol;
    sb_record *history; /* takes the profile after each correction, unless it is NULL */
    sb_shifted shifted;
    sb_attempt *attempt;
    sb_attempt *best;   /* on the present route */
    sb_attempt *lowest; /* of all routes */
    sb_trial *trial, *candidate;
    sb_sources *responses, *tried;
    int known_kinks;
    sb_unit_kink kinks[SB_THICK_SHAPES_COUNT + SB_THIN_SHAPES_COUNT];
    sb_mesh mesh;
    sb_profile spare;
    double correction[SB_MOST_UNKNOWNS];
    double heights[SB_MOST_NODES], roundings[SB_MOST_NODES];
    sb_attempt attempts[3];
    sb_trial trials[2];
    sb_sources sources[SB_MOST_UNKNOWNS], solutions[2][SB_MOST_UNKNOWNS];
    sb_factors factors;
} sb_workspace;

/* NULL if there is no memory. The caller frees it. */
static sb_workspace *sb_new_workspace(int dim, double rtol) {
    sb_workspace *work = (sb_workspace *)malloc(sizeof(sb_workspace));
    if (!work) return NULL;
    work->dim = dim;
    work->rtol = rtol;
    work->history = NULL;
    work->known_kinks = 0;
    work->attempt = work->attempts;
    work->best = work->attempts + 1;
    work->lowest = work->attempts + 2;
    work->trial = work->trials;
    work->candidate = work->trials + 1;
    work->responses = work->solutions[0];
    work->tried = work->solutions[1];
    return work;
}

static void sb_append(sb_record *record, int count, const double *numbers) {
    size_t size = record->size + (size_t)count;
    if (size > record->capacity) {
        size_t capacity = 2 * size + SB_MOST_NODES;
        double *grown = (double *)realloc(record->numbers, capacity * sizeof(double));
        record->is_out_of_memory |= !grown;
        if (!grown) return;
        record->numbers = grown;
        record->capacity = capacity;
    }
    sb_copy(count, record->numbers + record->size, numbers);
    record->size = size;
}

static void sb_append_profile(sb_record *record, const sb_profile *profile) {
    if (!record) return;
    double head[] = {(double)profile->elements, (double)profile->degree, profile->scale,
                     profile->log_action};
    sb_append(record, 4, head);
    sb_append(record, profile->elements + 1, profile->edges);
    sb_append(record, sb_node_count(profile) * SB_N, profile->phi);
}
