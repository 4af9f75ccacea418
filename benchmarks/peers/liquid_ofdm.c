/* liquid-dsp's OFDM framing, uncoded QPSK with a CRC-32.
 *
 *   liquid_ofdm send FILE PACKETS BYTES    writes cf32 samples
 *   liquid_ofdm receive FILE               prints the packets that arrived intact, and the CPU seconds
 */
#include <complex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <liquid/liquid.h>

enum { SUBCARRIERS = 64, PREFIX = 16, TAPER = 0, SYMBOL = SUBCARRIERS + PREFIX, PAUSE_SYMBOLS = 2 };

static void send_packets(FILE *file, int packets, int bytes)
{
    ofdmflexframegenprops_s properties = {LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE, LIQUID_MODEM_QPSK};
    ofdmflexframegen generator = ofdmflexframegen_create(SUBCARRIERS, PREFIX, TAPER, NULL, &properties);
    unsigned char header[8] = {0}, *payload = malloc(bytes);
    float complex samples[SYMBOL], pause[SYMBOL * PAUSE_SYMBOLS] = {0};
    while (packets--) {
        for (int i = 0; i < bytes; i++)
            payload[i] = rand();
        ofdmflexframegen_assemble(generator, header, payload, bytes);
        for (int last = 0; !last;) {
            last = ofdmflexframegen_write(generator, samples, SYMBOL);
            fwrite(samples, sizeof samples, 1, file);
        }
        fwrite(pause, sizeof pause, 1, file);
    }
}

static int count(unsigned char *header, int header_valid, unsigned char *payload, unsigned length,
                 int payload_valid, framesyncstats_s statistics, void *intact)
{
    *(int *)intact += header_valid && payload_valid;
    return 0;
}

static void receive_packets(FILE *file)
{
    static float complex samples[8192];
    int intact = 0;
    ofdmflexframesync receiver = ofdmflexframesync_create(SUBCARRIERS, PREFIX, TAPER, NULL, count, &intact);
    clock_t start = clock();
    for (size_t got; (got = fread(samples, sizeof *samples, 8192, file));)
        ofdmflexframesync_execute(receiver, samples, got);
    printf("%d %f\n", intact, (double)(clock() - start) / CLOCKS_PER_SEC);
}

int main(int argc, char **argv)
{
    int sending = argc == 5 && !strcmp(argv[1], "send");
    FILE *file = argc >= 3 ? fopen(argv[2], sending ? "wb" : "rb") : NULL;
    if (!file)
        return 2;
    if (sending)
        send_packets(file, atoi(argv[3]), atoi(argv[4]));
    else
        receive_packets(file);
    return fclose(file) != 0;
}
