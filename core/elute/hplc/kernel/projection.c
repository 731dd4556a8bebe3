/* Variable projection: see fitting/projection.py. */

#include "kernel.h"

/* The inverse of a symmetric positive matrix, which is overwritten with its Cholesky factor. */
static Status invert(int size, double *matrix, double *inverse)
{
    if (factorise(size, matrix))
        return NOT_POSITIVE;
    memset(inverse, 0, (size_t)size * size * sizeof(double));
    for (int i = 0; i < size; i++) {
        inverse[i * size + i] = 1;
        substitute(size, matrix, inverse + i * size);
    }
    return DONE;
}

static double trace(int size, const double *matrix)
{
    double sum = 0;
    for (int i = 0; i < size; i++)
        sum += matrix[i * size + i];
    return sum;
}

static void add_to_diagonal(int size, double *matrix, double value)
{
    for (int i = 0; i < size; i++)
        matrix[i * size + i] += value;
}

Status project(const Array *arguments, const Array *results)
{
    int count = arguments[0].shape[0], points = arguments[0].shape[1];
    int factors = arguments[2].shape[1], bands = arguments[3].shape[1];
    double *profiles = arguments[0].values, *filter = arguments[1].values, *observed = arguments[2].values;
    double noise_floor = *arguments[4].values, shrinkage = *arguments[5].values;
    double freedom = *arguments[6].values, independent = *arguments[7].values;
    double *filtered = results[0].values, *unmixing = results[1].values, *scores = results[2].values;
    double *spectra = results[3].values, *residual = results[4].values, *precision = results[5].values;
    if (!count || !points || !factors || !bands)
        return WRONG_SHAPE;
    double *gram = malloc((2 * (size_t)count * count + (size_t)factors * factors) * sizeof(double));
    if (!gram)
        return NO_MEMORY;
    double *inverse = gram + count * count, *covariance = inverse + count * count;

    multiply("NT", count, points, points, 1, profiles, filter, 0, filtered);
    multiply("NT", count, count, points, 1, filtered, filtered, 0, gram);
    add_to_diagonal(count, gram, 1e-10 * trace(count, gram) + 1e-12);
    Status status = invert(count, gram, inverse);
    if (status == DONE) {
        multiply("NN", count, points, count, 1, inverse, filtered, 0, unmixing);
        multiply("NN", count, factors, points, 1, unmixing, observed, 0, scores);
        multiply("NN", count, bands, points, 1, unmixing, arguments[3].values, 0, spectra);
        memcpy(residual, observed, (size_t)points * factors * sizeof(double));
        multiply("TN", points, factors, count, -1, filtered, scores, 1, residual);

        multiply("TN", factors, factors, points, 1 / freedom, residual, residual, 0, covariance);
        double variance = trace(factors, covariance);
        *results[7].values = variance * freedom;
        add_to_diagonal(factors, covariance, shrinkage * variance / factors + noise_floor);
        status = invert(factors, covariance, precision);
    }
    if (status == DONE) {
        *results[6].values = 0;
        for (int f = 0; f < factors; f++)
            *results[6].values += 2 * independent * freedom * log(covariance[f * factors + f]);
        for (int f = 0; f < factors * factors; f++)
            precision[f] *= independent;
        add_to_diagonal(factors, precision, shrinkage * trace(factors, precision) / factors);
    }
    free(gram);
    return status;
}

VECTORISED Status projection_equations(const Array *arguments, const Array *results)
{
    int count = arguments[0].shape[0], size = arguments[0].shape[1], points = arguments[0].shape[2];
    int factors = arguments[4].shape[1], all = count * size;
    double *derivatives = arguments[0].values, *filter = arguments[1].values, *filtered = arguments[2].values;
    double *unmixing = arguments[3].values, *scores = arguments[4].values, *residual = arguments[5].values;
    double *hessian = results[0].values, *descent = results[1].values, *leaks = results[2].values;
    if (!all || !points || !factors)
        return WRONG_SHAPE;
    double *slopes = malloc(((size_t)all * points + (size_t)count * (factors + points + count)) * sizeof(double));
    if (!slopes)
        return NO_MEMORY;
    double *weighted = slopes + (size_t)all * points, *matches = weighted + count * factors;
    double *overlaps = matches + (size_t)count * points;

    multiply("NT", all, points, points, 1, derivatives, filter, 0, slopes);
    multiply("NN", count, factors, factors, 1, scores, arguments[6].values, 0, weighted);
    multiply("NT", count, points, factors, 1, weighted, residual, 0, matches);
    for (int row = 0; row < all; row++)
        descent[row] = dot(points, slopes + (size_t)row * points, matches + (size_t)(row / size) * points);

    multiply("NT", all, count, points, 1, slopes, unmixing, 0, leaks);
    multiply("NN", all, points, count, -1, leaks, filtered, 1, slopes);
    multiply("NT", all, all, points, 1, slopes, slopes, 0, hessian);
    multiply("NT", count, count, factors, 1, weighted, scores, 0, overlaps);
    for (int row = 0; row < all; row++)
        for (int other = 0; other < count; other++)
            for (int k = 0; k < size; k++)
                hessian[(size_t)row * all + other * size + k] *= overlaps[row / size * count + other];
    free(slopes);
    return DONE;
}
