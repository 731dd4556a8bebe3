/* Products by SciPy's BLAS, and Cholesky's method for matrices so small that LAPACK's set-up would cost more. */

#include "kernel.h"

Dgemm *dgemm;

void multiply(const char *layout, int rows, int columns, int inner, double scale, double *left, double *right,
              double kept, double *product)
{
    /* BLAS stores column after column, so it is asked for the transposed product. */
    char left_layout = layout[0], right_layout = layout[1];
    int left_step = left_layout == 'N' ? inner : rows, right_step = right_layout == 'N' ? columns : inner;
    dgemm(&right_layout, &left_layout, &columns, &rows, &inner, &scale, right, &right_step, left, &left_step, &kept,
          product, &columns);
}

Status factorise(int size, double *matrix)
{
    for (int i = 0; i < size; i++) {
        double *row = matrix + i * size;
        for (int j = 0; j < i; j++)
            row[j] = (row[j] - dot(j, row, matrix + j * size)) / matrix[j * size + j];
        double square = row[i] - dot(i, row, row);
        if (!(square > 0))
            return NOT_POSITIVE;
        row[i] = sqrt(square);
    }
    return DONE;
}

void substitute(int size, const double *factor, double *vector)
{
    for (int i = 0; i < size; i++)
        vector[i] = (vector[i] - dot(i, factor + i * size, vector)) / factor[i * size + i];
    for (int i = size - 1; i >= 0; i--) {
        vector[i] /= factor[i * size + i];
        for (int j = 0; j < i; j++)
            vector[j] -= factor[i * size + j] * vector[i];
    }
}
