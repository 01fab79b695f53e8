/* The numbers of NumPy's default_rng(0).random(), without the time that importing NumPy takes. The generator is
   O'Neill's PCG64 (XSL-RR). Its stream decides the last digits of a model's end terms. */
#include <stdint.h>

typedef struct {
    unsigned __int128 state;
} sce_generator;

static inline unsigned __int128 sce_wide(uint64_t high, uint64_t low) {
    return (unsigned __int128)high << 64 | low;
}

static inline void sce_seed(sce_generator *generator) {
    generator->state = sce_wide(0x1aa1b5345996452du, 0x09585eb7a69561e3u);
}

/* The next number, in [0, 1). */
static inline double sce_uniform(sce_generator *generator) {
    unsigned __int128 multiplier = sce_wide(0x2360ed051fc65da4u, 0x4385df649fccf645u);
    generator->state = generator->state * multiplier + sce_wide(0x418ddadb3af71a82u, 0x588133bc447873a9u);
    uint64_t folded = (uint64_t)(generator->state >> 64) ^ (uint64_t)generator->state;
    unsigned rotation = (unsigned)(generator->state >> 122);
    uint64_t bits = folded >> rotation | folded << (-rotation & 63);
    return (double)(bits >> 11) * 0x1p-53;
}
