/* dS/dp = integral of dV/dp - dV/dp(false vacuum) over space, for each coupling p.

   S is stationary, so only this explicit dependence counts. */

static void sb_coupling_slopes(const double *coefficients, int count, const double *points,
                               double *out) {
    sb_evaluate(sb_model_parameter_gradient, SB_COUPLINGS, coefficients, count, points, false, out);
}

/* Add the part of that integral beyond the mesh. There Laplacian(phi) = m^2 phi, so the integral of
   phi is the flux through the mesh's end over m^2. */
static void sb_add_gradient_from_tail(const sb_shifted *shifted, const sb_mesh *mesh,
                                      const sb_profile *profile, double *gradient) {
    double amplitudes[SB_N], integral[SB_N], sides[2 * SB_N], slopes[2 * SB_COUPLINGS + 1];
    sb_to_modes(shifted->modes, profile->phi + (mesh->nodes - 1) * SB_N, amplitudes);
    for (int m = 0; m < SB_N; m++) {
        bool decays = sb_is_massive(shifted->mass2, m);
        amplitudes[m] *= decays ? mesh->exterior / profile->scale / shifted->mass2[m] : 0;
    }
    sb_from_modes(shifted->modes, amplitudes, integral);
    double step = SB_TAIL_DIFFERENCE * sb_amplitude(mesh->nodes * SB_N, profile->phi) /
                  sb_max(sb_amplitude(SB_N, integral), sqrt(SB_TINY));
    sb_scale(sides, step, integral);
    sb_scale(sides + SB_N, -step, integral);
    sb_at_offsets(shifted, sb_coupling_slopes, SB_COUPLINGS, 2, sides, slopes);
    for (int p = 0; p < SB_COUPLINGS; p++) {
        gradient[p] += (slopes[p] - slopes[SB_COUPLINGS + p]) / (2 * step);
    }
}

static void sb_action_gradient(const sb_shifted *shifted, const sb_profile *profile, int dim,
                               double *gradient) {
    sb_mesh mesh;
    double in_vacuum[SB_COUPLINGS + 1];
    double slopes[SB_LANES * SB_COUPLINGS + 1];
    sb_lay_mesh(&mesh, profile, dim);
    sb_coupling_slopes(shifted->coefficients, 1, shifted->false_vacuum, in_vacuum);
    sb_fill(SB_COUPLINGS, gradient, 0);
    for (int first = 0; first < mesh.nodes; first += SB_LANES) {
        int count = mesh.nodes - first < SB_LANES ? mesh.nodes - first : SB_LANES;
        const double *phi = profile->phi + first * SB_N;
        sb_at_offsets(shifted, sb_coupling_slopes, SB_COUPLINGS, count, phi, slopes);
        for (int i = 0; i < count; i++) {
            for (int p = 0; p < SB_COUPLINGS; p++) {
                gradient[p] +=
                    mesh.weights[first + i] * (slopes[i * SB_COUPLINGS + p] - in_vacuum[p]);
            }
        }
    }
    sb_add_gradient_from_tail(shifted, &mesh, profile, gradient);
    double volume = sb_solid_angle(dim) * pow(profile->scale, dim / 2.0);
    for (int p = 0; p < SB_COUPLINGS; p++) gradient[p] *= volume;
}
