/* Penalised splines: see detecting/smoothing.py. */

#include "kernel.h"

/* Five diagonals, by the factors L D Lᵀ, in which L has ones on its diagonal. */
VECTORISED Status solve_spline(const Array *arguments, const Array *results)
{
    size_t points = arguments[2].shape[0], curves = arguments[2].shape[1];
    const double *penalty = arguments[0].values, *weights = arguments[1].values, *values = arguments[2].values;
    double *solution = results[0].values, *factors = calloc(3 * (points + 2), sizeof(double));
    if (!factors)
        return NO_MEMORY;
    /* Each starts with two zeros, which stand for the points before the first. */
    double *pivot = factors + 2, *first = pivot + points + 2, *second = first + points + 2;

    for (long i = 0; i < (long)points; i++) {
        pivot[i] = penalty[i] + weights[i] - first[i - 1] * first[i - 1] * pivot[i - 1]
                   - second[i - 2] * second[i - 2] * pivot[i - 2];
        if (!(pivot[i] > 0)) {
            free(factors);
            return NOT_POSITIVE;
        }
        first[i] = (penalty[points + i] - second[i - 1] * first[i - 1] * pivot[i - 1]) / pivot[i];
        second[i] = penalty[2 * points + i] / pivot[i];
        double *row = solution + i * curves;
        for (size_t j = 0; j < curves; j++)
            row[j] = values[i * curves + j] - (i > 0 ? first[i - 1] * (row - curves)[j] : 0)
                     - (i > 1 ? second[i - 2] * (row - 2 * curves)[j] : 0);
    }
    for (size_t i = points; i-- > 0;) {
        double *row = solution + i * curves, inverse = 1 / pivot[i];
        for (size_t j = 0; j < curves; j++)
            row[j] = row[j] * inverse - (i + 1 < points ? first[i] * row[curves + j] : 0)
                     - (i + 2 < points ? second[i] * row[2 * curves + j] : 0);
    }
    free(factors);
    return DONE;
}

/* As many curves as this are solved side by side, which lets the recurrences be vectorised. */
#define LANES 4

typedef struct {
    double signal[LANES], floor[LANES], curve[LANES], pivot[LANES], first[LANES], second[LANES], forward[LANES];
} Point;

/* One step of Newton's method, by the same factors. There are two empty points beyond each end.
   Returns how many points changed sides, or -1 if the equations are not positive definite. */
static inline long newton_step(long points, const Array *arguments, Point *line)
{
    const double *penalty = arguments[0].values, *below = arguments[2].values, *above = arguments[3].values;
    const double *lift = arguments[5].values;
    long changed = 0, failed = 0;
    for (long i = 0; i < points; i++) {
        Point *restrict here = line + i;
        const Point *restrict last = here - 1, *restrict earlier = here - 2;
        double over = above[i], under = below[i], up = lift[i];
        double diagonal = penalty[i], next = penalty[points + i], after_next = penalty[2 * points + i];
        for (int j = 0; j < LANES; j++) {
            double to_signal = here->curve[j] > here->signal[j] ? over : under;
            double to_floor = here->curve[j] < here->floor[j] ? up : 0;
            double pivot = diagonal + to_signal + to_floor - last->first[j] * last->first[j] * last->pivot[j]
                           - earlier->second[j] * earlier->second[j] * earlier->pivot[j];
            failed += !(pivot > 0);
            here->pivot[j] = pivot;
            here->first[j] = (next - last->second[j] * last->first[j] * last->pivot[j]) / pivot;
            here->second[j] = after_next / pivot;
            here->forward[j] = to_signal * here->signal[j] + to_floor * here->floor[j]
                               - last->first[j] * last->forward[j] - earlier->second[j] * earlier->forward[j];
        }
    }
    for (Point *here = line + points - 1; here >= line; here--)
        for (int j = 0; j < LANES; j++) {
            double found = here->forward[j] / here->pivot[j] - here->first[j] * here[1].curve[j]
                           - here->second[j] * here[2].curve[j];
            changed += ((found > here->signal[j]) != (here->curve[j] > here->signal[j]))
                       | ((found < here->floor[j]) != (here->curve[j] < here->floor[j]));
            here->curve[j] = found;
        }
    return failed ? -1 : changed;
}

VECTORISED Status lower_splines(const Array *arguments, const Array *results)
{
    long points = arguments[1].shape[0], curves = arguments[1].shape[1], changed = 0;
    Point *padded = calloc(points + 4, sizeof(Point));
    if (!padded)
        return NO_MEMORY;
    Point *line = padded + 2;
    for (long first = 0; first < curves && changed >= 0; first += LANES) {
        for (long i = 0; i < points; i++)
            for (long j = 0; j < LANES; j++) {
                size_t at = i * curves + (first + j < curves ? first + j : curves - 1);
                line[i].signal[j] = arguments[1].values[at];
                line[i].floor[j] = arguments[4].values[at];
                line[i].curve[j] = arguments[6].values[at];
            }
        changed = 1;
        for (int step = 0; step < *arguments[7].values && changed > 0; step++)
            changed = newton_step(points, arguments, line);
        for (long i = 0; i < points; i++)
            for (long j = 0; j < LANES && first + j < curves; j++)
                results[0].values[i * curves + first + j] = line[i].curve[j];
    }
    free(padded);
    return changed < 0 ? NOT_POSITIVE : DONE;
}
