/* Stands in for libcuda.so.1. MOCK_GPU is "major minor driver", or empty for no GPU. */
#include <stdio.h>
#include <stdlib.h>

static int numbers[3];

int cuInit(int flags) {
    return sscanf(getenv("MOCK_GPU"), "%d %d %d", numbers, numbers + 1, numbers + 2) == 3 ? 0 : 100;
}
int cuDeviceGet(int* device, int ordinal) { return *device = 0; }
int cuDeviceGetName(char* name, int size, int device) { return !snprintf(name, size, "Mock GPU"); }
int cuDeviceGetAttribute(int* value, int which, int device) { return *value = numbers[which - 75], 0; }
int cuDriverGetVersion(int* version) { return *version = numbers[2], 0; }
