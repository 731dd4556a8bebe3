/* What the routines share. All arrays hold doubles, row after row. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Such a routine is compiled twice, and the loader takes the quicker one that the processor can run. */
#if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

/* An argument or a result, whose shape module.c has checked. A number is an array of one value. */
typedef struct {
    double *values;
    int shape[4];
} Array;

typedef enum { DONE, WRONG_SHAPE, NOT_POSITIVE, NO_MEMORY } Status;
typedef Status Routine(const Array *arguments, const Array *results);

Routine profiles_and_derivatives, shape_penalty, shape_equations; /* shapes.c */
Routine project, projection_equations;                           /* projection.c */
Routine spectral_contrasts;                                      /* contrasts.c */
Routine solve_spline, lower_splines;                             /* spline.c */

/* matrices.c */
typedef void Dgemm(char *, char *, int *, int *, int *, double *, double *, int *, double *, int *, double *, double *, int *);
extern Dgemm *dgemm;

/* product = scale * left * right + kept * product, of shape (rows, columns).
   `layout` has a letter for each factor: N as it is stored, T transposed. */
void multiply(const char *layout, int rows, int columns, int inner, double scale, double *left, double *right,
              double kept, double *product);
/* Overwrite the lower triangle of a symmetric matrix with its Cholesky factor. */
Status factorise(int size, double *matrix);
/* Overwrite `vector` with the solution, given the matrix's Cholesky factor. */
void substitute(int size, const double *factor, double *vector);

static inline double dot(int size, const double *left, const double *right)
{
    double sum = 0;
    for (int i = 0; i < size; i++)
        sum += left[i] * right[i];
    return sum;
}
