/* The routines as Python functions, which check their arguments' shapes and allocate their results. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include "kernel.h"

#define MAX_ARRAYS 20

/* A signature has a word for each argument, then ">", then a word for each result. A word has a character for each
   axis: a digit is its length, and a letter is a length that must be the same throughout. "." is a number.
   c: component  r: row of parameters  p: parameter  t: point  f: factor  b: band  k: knot  a: apex
   w: broad apex  z: row of the shapes' table */
typedef struct {
    PyMethodDef method;
    Routine *routine;
    const char *signature;
} Entry;

static PyObject *call(PyObject *index, PyObject *const *given, Py_ssize_t count);
#define ENTRY(name, signature) {{#name, (PyCFunction)(void (*)(void))call, METH_FASTCALL, signature}, name, signature}

static Entry entries[] = {
    ENTRY(profiles_and_derivatives, "t cp z2k k . . . > ct cpt"),
    ENTRY(shape_penalty, "rp . a2 w3 p 3pp . . . > ."),
    ENTRY(shape_equations, "rp . a2 w3 p 3pp . . . > rprp rp"),
    ENTRY(project, "ct tt tf tb . . . . > ct ct cf cb tf ff . ."),
    ENTRY(projection_equations, "cpt tt ct ct cf tf ff > cpcp cp cpc"),
    ENTRY(spectral_contrasts, "cb cc b . > c"),
    ENTRY(solve_spline, "3t t tb > tb"),
    ENTRY(lower_splines, "3t tb t t tb t tb . > tb"),
};

static PyObject *new_array, *contiguous_array, *linear_algebra_error;

/* A view of an argument's values, or of a copy if they are not doubles in row order. */
static int view_argument(PyObject *argument, Py_buffer *view)
{
    if (PyObject_GetBuffer(argument, view, PyBUF_STRIDES | PyBUF_FORMAT) == 0) {
        if (strcmp(view->format, "d") == 0 && PyBuffer_IsContiguous(view, 'C'))
            return 0;
        PyBuffer_Release(view);
    }
    PyErr_Clear();
    PyObject *copy = PyObject_CallFunction(contiguous_array, "Os", argument, "d");
    int failed = !copy || PyObject_GetBuffer(copy, view, PyBUF_C_CONTIGUOUS) < 0;
    Py_XDECREF(copy);
    return -failed;
}

/* Whether a view has the shape that a word asks for. Letters that are new take their lengths from it. */
static int has_shape(const Py_buffer *view, const char *word, int axes, Py_ssize_t *lengths)
{
    if (view->ndim != axes || view->len / 8 > INT_MAX)
        return 0;
    for (int axis = 0; axis < axes; axis++) {
        Py_ssize_t *length = &lengths[(int)word[axis]];
        if (*length < 0)
            *length = view->shape[axis];
        if (*length != view->shape[axis] || *length > INT_MAX)
            return 0;
    }
    return 1;
}

static PyObject *allocate(const char *word, int axes, const Py_ssize_t *lengths)
{
    PyObject *shape = PyTuple_New(axes);
    for (int axis = 0; shape && axis < axes; axis++)
        PyTuple_SetItem(shape, axis, PyLong_FromSsize_t(lengths[(int)word[axis]]));
    PyObject *array = shape ? PyObject_CallFunctionObjArgs(new_array, shape, NULL) : NULL;
    Py_XDECREF(shape);
    return array;
}

/* Returns a tuple of the results. */
static PyObject *call(PyObject *index, PyObject *const *given, Py_ssize_t count)
{
    const Entry *entry = &entries[PyLong_AsLong(index)];
    Array arrays[MAX_ARRAYS];
    double numbers[MAX_ARRAYS];
    Py_buffer views[MAX_ARRAYS];
    PyObject *made[MAX_ARRAYS] = {NULL}, *results = NULL;
    Py_ssize_t lengths[128];
    for (int letter = 0; letter < 128; letter++)
        lengths[letter] = letter >= '0' && letter <= '9' ? letter - '0' : -1;

    int total = 0, viewed = 0, are_results = 0;
    Status status = WRONG_SHAPE;
    for (const char *word = entry->signature; *word; word += strcspn(word, " "), word += *word == ' ') {
        if (*word == '>') {
            if (total != count)
                goto finish;
            are_results = 1;
            continue;
        }
        if (!are_results && total >= count)
            goto finish;
        if (*word == '.') {
            numbers[total] = are_results ? 0 : PyFloat_AsDouble(given[total]);
            if (PyErr_Occurred())
                goto finish;
            arrays[total].values = &numbers[total];
        } else {
            int axes = (int)strcspn(word, " ");
            PyObject *array = are_results ? made[total] = allocate(word, axes, lengths) : given[total];
            if (!array || view_argument(array, &views[viewed]) < 0 || !has_shape(&views[viewed++], word, axes, lengths))
                goto finish;
            arrays[total].values = views[viewed - 1].buf;
            for (int axis = 0; axis < axes; axis++)
                arrays[total].shape[axis] = (int)lengths[(int)word[axis]];
        }
        total++;
    }

    status = entry->routine(arrays, arrays + count);
    if (status == DONE)
        results = PyTuple_New(total - count);
    for (int i = (int)count; results && i < total; i++) {
        PyObject *result = made[i] ? Py_NewRef(made[i]) : PyFloat_FromDouble(numbers[i]);
        if (!result || PyTuple_SetItem(results, i - count, result) < 0)
            Py_CLEAR(results);
    }

finish:
    while (viewed)
        PyBuffer_Release(&views[--viewed]);
    for (int i = 0; i < MAX_ARRAYS; i++)
        Py_XDECREF(made[i]);
    if (results || PyErr_Occurred())
        return results;
    if (status == NO_MEMORY)
        return PyErr_NoMemory();
    if (status == NOT_POSITIVE)
        return PyErr_Format(linear_algebra_error, "The equations of %s are not positive definite.", entry->method.ml_name);
    return PyErr_Format(PyExc_ValueError, "%s takes the shapes %s.", entry->method.ml_name, entry->signature);
}

static PyObject *import_name(const char *module_name, const char *name)
{
    PyObject *module = PyImport_ImportModule(module_name);
    PyObject *found = module ? PyObject_GetAttrString(module, name) : NULL;
    Py_XDECREF(module);
    return found;
}

/* SciPy offers its BLAS to compiled code in capsules, each named by its function's C type. */
static Dgemm *import_dgemm(void)
{
    const char *wanted = "void (char *, char *, int *, int *, int *, ";
    PyObject *capsules = import_name("scipy.linalg.cython_blas", "__pyx_capi__");
    PyObject *capsule = capsules ? PyDict_GetItemString(capsules, "dgemm") : NULL;
    const char *type = capsule ? PyCapsule_GetName(capsule) : NULL;
    Dgemm *found = type && !strncmp(type, wanted, strlen(wanted)) ? (Dgemm *)PyCapsule_GetPointer(capsule, type) : NULL;
    Py_XDECREF(capsules);
    if (!found)
        PyErr_SetString(PyExc_ImportError, "This SciPy has no dgemm with 32-bit sizes.");
    return found;
}

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_size = -1};

PyMODINIT_FUNC PyInit__compiled(void)
{
    if (!(dgemm = import_dgemm()) || !(new_array = import_name("numpy", "empty"))
        || !(contiguous_array = import_name("numpy", "ascontiguousarray"))
        || !(linear_algebra_error = import_name("numpy.linalg", "LinAlgError")))
        return NULL;
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddIntConstant(module, "SOURCE_CHECKSUM", SOURCE_CHECKSUM) < 0)
        Py_CLEAR(module);
    for (size_t i = 0; module && i < sizeof entries / sizeof *entries; i++) {
        PyObject *index = PyLong_FromSize_t(i), *function = index ? PyCFunction_New(&entries[i].method, index) : NULL;
        if (PyModule_AddObjectRef(module, entries[i].method.ml_name, function) < 0)
            Py_CLEAR(module);
        Py_XDECREF(index);
        Py_XDECREF(function);
    }
    return module;
}
