#include "host/base/band.h"

#include "host/base/numeric.h"

fk_status fk_band_create(fk_pool *pool, int size, int width, fk_band *band) {
    *band = (fk_band){
        .size = size, .width = width, .values = FK_NEW(pool, double, (size_t)size *(width + 1))};
    return fk_pool_status(pool);
}

void fk_band_add_square(fk_band *band, int first, int count, const double *values, double scale) {
    for (int i = 0; i < count; i++) {
        for (int j = 0; j <= i; j++) {
            *fk_band_at(band, first + i, first + j) += scale * values[i] * values[j];
        }
    }
}

double fk_band_square(const fk_band *band, int first, int count, const double *values) {
    double sum = 0;
    for (int i = 0; i < count; i++) {
        for (int j = 0; j < count; j++) {
            sum += *fk_band_at(band, first + i, first + j) * values[i] * values[j];
        }
    }
    return sum;
}

bool fk_band_decompose(fk_band *band) {
    for (int i = 0; i < band->size; i++) {
        int first = fk_max(i - band->width, 0);
        for (int j = first; j <= i; j++) {
            double entry = *fk_band_at(band, i, j);
            for (int k = first; k < j; k++) {
                entry -=
                    *fk_band_at(band, i, k) * *fk_band_at(band, k, k) * *fk_band_at(band, j, k);
            }
            *fk_band_at(band, i, j) = j < i ? entry / *fk_band_at(band, j, j) : entry;
        }
        if (!(*fk_band_at(band, i, i) > 0)) {
            return false;
        }
    }
    return true;
}

void fk_band_forward(const fk_band *band, double *x) {
    for (int i = 0; i < band->size; i++) {
        for (int j = fk_max(i - band->width, 0); j < i; j++) {
            x[i] -= *fk_band_at(band, i, j) * x[j];
        }
    }
}

void fk_band_divide(const fk_band *band, double *x) {
    fk_band_forward(band, x);
    for (int i = band->size - 1; i >= 0; i--) {
        x[i] /= *fk_band_at(band, i, i);
        for (int j = i + 1; j <= fk_min(i + band->width, band->size - 1); j++) {
            x[i] -= *fk_band_at(band, j, i) * x[j];
        }
    }
}

/* Takahashi's recurrence: L' Z = D^-1 L^-1, whose right side is zero above the diagonal. */
void fk_band_invert(const fk_band *band, fk_band *inverse) {
    int last = band->size - 1;
    for (int i = last; i >= 0; i--) {
        for (int j = fk_min(i + inverse->width, last); j >= i; j--) {
            double entry = i == j ? 1 / *fk_band_at(band, i, i) : 0;
            for (int k = i + 1; k <= fk_min(i + band->width, last); k++) {
                entry -= *fk_band_at(band, k, i) * *fk_band_at(inverse, k, j);
            }
            *fk_band_at(inverse, j, i) = entry;
        }
    }
}
