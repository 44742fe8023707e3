/* RQA as the Python binding runs it, for rqa_kernels.py. It reads cases until its input ends, and
 * writes the bytes of each result. */
#include <stdio.h>
#include <stdlib.h>

#include "rqa.h"

/* In memory of exactly its size, so that a sanitizer sees a read past the end. */
static void *read_array(size_t count, size_t size) {
    void *array = malloc(count * size);
    if (array == NULL || fread(array, size, count, stdin) != count) {
        abort();
    }
    return array;
}

int main(void) {
    struct {
        uint32_t count;
        uint32_t has_exact;
        ecgp_rqa_params_t params;
    } header;
    while (fread(&header, sizeof header, 1, stdin) == 1) {
        int16_t *samples = read_array(header.count, sizeof *samples);
        double *exact = header.has_exact ? read_array(header.count, sizeof *exact) : NULL;
        ecgp_rqa_result_t result;
        if (ecgp_rqa_of(&result, &header.params, samples, exact, header.count) != ECGP_OK) {
            abort();
        }
        fwrite(&result, sizeof result, 1, stdout);
        free(samples);
        free(exact);
    }
    return 0;
}
