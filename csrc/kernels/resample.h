/* Polyphase resampling: each output is the product of one row of taps with the samples near it. */
static double product_at_edge(const double *x, size_t n, double level, const double *taps,
                              size_t width, size_t newest)
{
    double sum = 0;
    for (size_t age = 0; age < width && age <= newest; age++)
        if (newest - age < n)
            sum += taps[width - 1 - age] * (x[newest - age] - level);
    return sum;
}

static void resample(const double *x, size_t n, double level, const double *taps, size_t width,
                     size_t up, size_t down, size_t delay, double *out, size_t count)
{
    size_t newest = delay / up, phase = delay % up, whole_step = down / up, part_step = down % up;
    for (size_t k = 0; k < count; k++) {
        const double *row = taps + phase * width;
        if (newest + 1 < width || newest >= n) {
            out[k] = product_at_edge(x, n, level, row, width, newest);
        } else {
            const double *from = x + newest + 1 - width;
            vf64 sum = {0};
            for (size_t i = 0; i < width; i += LANES)
                sum += load(row + i) * (load(from + i) - level);
            out[k] = lane_sum(sum);
        }
        phase += part_step;
        newest += whole_step + (phase >= up);
        phase -= phase >= up ? up : 0;
    }
}
