/* Peak shapes and their prior: see fitting/shapes.py and fitting/shape_prior.py. */

#include "kernel.h"

#define MAX_PARAMETERS 32

VECTORISED Status profiles_and_derivatives(const Array *arguments, const Array *results)
{
    int points = arguments[0].shape[0], count = arguments[1].shape[0], size = arguments[1].shape[1];
    int table_rows = arguments[2].shape[0], knots = arguments[2].shape[2];
    const double *time = arguments[0].values, *table = arguments[2].values, *least = arguments[3].values;
    double first_z = *arguments[4].values, step = *arguments[5].values, last_z = first_z + (table_rows - 1) * step;
    double deepest = *arguments[6].values;
    if (size != knots + 2 || size > MAX_PARAMETERS || table_rows < 1 || !(step > 0) || !isfinite(last_z))
        return WRONG_SHAPE;

    memset(results[0].values, 0, (size_t)count * points * sizeof(double));
    memset(results[1].values, 0, (size_t)count * size * points * sizeof(double));
    for (int i = 0; i < count; i++) {
        const double *parameters = arguments[1].values + i * size;
        double *profile = results[0].values + (size_t)i * points;
        double *derivatives = results[1].values + (size_t)i * size * points;
        double sigma = exp(parameters[1]), free_part[MAX_PARAMETERS], coefficients[MAX_PARAMETERS];
        for (int k = 0; k < knots; k++) {
            free_part[k] = exp(parameters[2 + k]);
            coefficients[k] = free_part[k] + least[k];
        }
        /* A profile falls steadily on both sides, so nothing beyond a point that is too deep is looked up. */
        double earliest = -INFINITY, latest = INFINITY;
        for (int t = 0; t < points; t++) {
            double z = (time[t] - parameters[0]) / sigma;
            z = z > first_z ? (z < last_z ? z : last_z) : first_z;
            if (z <= earliest || z >= latest)
                continue;
            int nearest = (int)((z - first_z) / step + 0.5);
            const double *integrals = table + (size_t)nearest * 2 * knots, *slopes = integrals + knots;
            double depth = dot(knots, integrals, coefficients), steepness = dot(knots, slopes, coefficients);
            depth -= steepness * (first_z + nearest * step - z);
            if (depth > deepest) {
                *(z < 0 ? &earliest : &latest) = z;
                continue;
            }
            double height = profile[t] = exp(-depth);
            derivatives[t] = height * steepness / sigma;
            derivatives[points + t] = height * steepness * z;
            for (int k = 0; k < knots; k++)
                derivatives[(size_t)(2 + k) * points + t] = -height * integrals[k] * free_part[k];
        }
    }
    return DONE;
}

/* Both routines of the prior take the same arguments. */
typedef struct {
    int count, size, apexes, broad_count;
    const double *parameters, *shared_row, *typical, *own, *odd, *shared, *ties, *broad;
    double own_weight, own_scale, tie_reach, caution;
} Prior;

static Status read_prior(const Array *arguments, Prior *prior)
{
    int count = arguments[0].shape[0] - 1, size = arguments[0].shape[1];
    const double *precisions = arguments[5].values;
    if (count < 0 || size < 2 || size > MAX_PARAMETERS)
        return WRONG_SHAPE;
    *prior = (Prior){
        .count = count, .size = size, .apexes = arguments[2].shape[0],
        .parameters = arguments[0].values, .shared_row = arguments[0].values + count * size,
        .caution = *arguments[1].values, .ties = arguments[2].values, .typical = arguments[4].values,
        .broad_count = arguments[3].shape[0], .broad = arguments[3].values,
        .shared = precisions, .own = precisions + size * size, .odd = precisions + 2 * size * size,
        .own_weight = *arguments[6].values, .own_scale = *arguments[7].values, .tie_reach = *arguments[8].values,
    };
    return DONE;
}

/* The squared distance between two rows under a precision. `pull` becomes precision × (row - from). */
static inline double distance(int size, const double *precision, const double *row, const double *from, double *pull)
{
    double offset[MAX_PARAMETERS];
    for (int k = 0; k < size; k++)
        offset[k] = row[k] - from[k];
    for (int k = 0; k < size; k++)
        pull[k] = dot(size, precision + k * size, offset);
    return dot(size, pull, offset);
}

/* The component nearest to a time, or -1 if none is within reach. `gap` becomes its distance, or the reach. */
static int nearest_component(const Prior *prior, double apex, double reach, double *gap)
{
    int nearest = -1;
    *gap = reach;
    for (int i = 0; i < prior->count; i++) {
        double apart = fabs(apex - prior->parameters[i * prior->size]);
        if (apart < *gap) {
            *gap = apart;
            nearest = i;
        }
    }
    return nearest;
}

/* The logarithm of how many times wider than the rest a component should be, by the broad apexes that it is at. */
static double excess_width(const Prior *prior, int component)
{
    double excess = 0, gap;
    for (const double *apex = prior->broad; apex < prior->broad + 3 * prior->broad_count; apex += 3)
        if (nearest_component(prior, apex[0], apex[1], &gap) == component)
            excess = fmax(excess, apex[2]);
    return excess;
}

/* The squared distance of a component's shape from that of an odd peak at its apex. */
static inline double odd_distance(const Prior *prior, int component, double *pull)
{
    double expected[MAX_PARAMETERS];
    memcpy(expected, prior->shared_row, prior->size * sizeof(double));
    expected[1] += excess_width(prior, component);
    return distance(prior->size, prior->odd, prior->parameters + component * prior->size, expected, pull);
}

VECTORISED Status shape_penalty(const Array *arguments, const Array *results)
{
    Prior p;
    if (read_prior(arguments, &p))
        return WRONG_SHAPE;
    double pull[MAX_PARAMETERS], gap;
    double penalty = p.caution * distance(p.size, p.shared, p.shared_row, p.typical, pull);
    for (int i = 0; i < p.count; i++) {
        const double *row = p.parameters + i * p.size;
        penalty += p.own_weight * log1p(distance(p.size, p.own, row, p.shared_row, pull) / p.own_scale);
        penalty += p.caution * odd_distance(&p, i, pull);
    }
    for (int a = 0; a < p.apexes; a++) {
        nearest_component(&p, p.ties[2 * a], p.tie_reach, &gap);
        penalty += p.ties[2 * a + 1] * gap * gap;
    }
    *results[0].values = penalty;
    return DONE;
}

VECTORISED Status shape_equations(const Array *arguments, const Array *results)
{
    Prior p;
    if (read_prior(arguments, &p))
        return WRONG_SHAPE;
    size_t all = (size_t)(p.count + 1) * p.size, last = all - p.size;
    double *hessian = results[0].values, *descent = results[1].values;
    double own_pull[MAX_PARAMETERS], odd_pull[MAX_PARAMETERS], gap;
    memset(hessian, 0, all * all * sizeof(double));

    distance(p.size, p.shared, p.shared_row, p.typical, own_pull);
    for (int k = 0; k < p.size; k++) {
        descent[last + k] = -p.caution * own_pull[k];
        for (int l = 0; l < p.size; l++)
            hessian[(last + k) * all + last + l] = p.caution * p.shared[k * p.size + l];
    }
    for (size_t first = 0; first < last; first += p.size) {
        const double *row = p.parameters + first;
        double weight = p.own_weight / (p.own_scale + distance(p.size, p.own, row, p.shared_row, own_pull));
        odd_distance(&p, (int)(first / p.size), odd_pull);
        for (int k = 0; k < p.size; k++) {
            descent[first + k] = -weight * own_pull[k] - p.caution * odd_pull[k];
            descent[last + k] -= descent[first + k];
            for (int l = 0; l < p.size; l++) {
                double precision = weight * p.own[k * p.size + l] + p.caution * p.odd[k * p.size + l];
                hessian[(first + k) * all + first + l] = precision;
                hessian[(first + k) * all + last + l] = hessian[(last + k) * all + first + l] = -precision;
                hessian[(last + k) * all + last + l] += precision;
            }
        }
    }
    for (int a = 0; a < p.apexes; a++) {
        int nearest = nearest_component(&p, p.ties[2 * a], p.tie_reach, &gap);
        if (nearest >= 0) {
            size_t at = (size_t)nearest * p.size;
            hessian[at * all + at] += p.ties[2 * a + 1];
            descent[at] += p.ties[2 * a + 1] * (p.ties[2 * a] - p.parameters[at]);
        }
    }
    return DONE;
}
