/* Stands in for a board: readings come from standard input, and estimates go to standard output. */

#include <stdbool.h>
#include <stdio.h>

bool altimeter_run(bool (*read)(float *), void (*report)(float, float));

static bool read_barometer(float *reading) {
    double value;
    if (scanf("%lf", &value) != 1) return false;
    *reading = (float)value;
    return true;
}

static void report(float height, float climb) {
    printf("%.17g,%.17g\n", height, climb);
}

int main(void) {
    return altimeter_run(read_barometer, report) ? 0 : 1;
}
