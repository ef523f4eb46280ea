/* What the tracer of phases adds to the compiled library. phases/compiled.py calls these. */

/* The rows of `minima` are sb_minimum, and are corrected in place. */
SB_EXPORT void sb_export_correct_minima(const double *coefficients, int stride, ptrdiff_t batch,
                                        const double *starts, const double *sizes, double of_move,
                                        double *minima, double *modes, bool *found) {
    for (ptrdiff_t i = 0; i < batch; i++) {
        found[i] = sb_correct_minimum(coefficients + i * stride, starts + i * SB_N, sizes[i],
                                      of_move, (sb_minimum *)minima + i, modes + i * SB_N * SB_N);
    }
}

SB_EXPORT void sb_export_find_stationary(const double *coefficients, int stride, ptrdiff_t batch,
                                         const double *extents, double *minima, bool *found) {
    for (ptrdiff_t i = 0; i < batch; i++) {
        found[i] =
            sb_find_stationary(coefficients + i * stride, extents[i], (sb_minimum *)minima + i);
    }
}

/* Each row of `ends` gets its number of nodes, and then what is left to its end in ln T, and to the
   zero of a mass and to its goal in s. */
SB_EXPORT int sb_export_follow_minima(const double *values, int stride, int column, int is_reduced,
                                      double field_limit, ptrdiff_t batch, const double *minima,
                                      const double *goals, double *ends, sb_record *record) {
    for (ptrdiff_t i = 0; i < batch; i++, ends += 4) {
        sb_thermal_model model = {values + i * stride, stride == SB_COUPLINGS, column,
                                  is_reduced != 0, field_limit};
        size_t first = record->size;
        SB_LARGE sb_walk walk;
        ends[1] =
            sb_follow_minimum(&model, (const sb_minimum *)minima + i, goals[i], &walk, record);
        ends[0] = (double)((record->size - first) * sizeof(double) / sizeof(sb_minimum));
        ends[2] = walk.to_zero;
        ends[3] = sb_to_goal(&walk);
    }
    return record->is_out_of_memory ? -1 : 0;
}
