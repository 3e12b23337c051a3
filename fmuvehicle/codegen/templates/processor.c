#if HAS_PATH(2) && HAS_PATH(4)
/* The widest path that both the processor and the operating system support. */
static int widest_path(void) {
    const unsigned osxsave_and_avx = 3u << 27, avx2 = 1u << 5, avx512_f_dq_vl = 3u << 16 | 1u << 31;
    const unsigned ymm_state = 0x06, zmm_state = 0xe6;
    unsigned a, b, c, d, saved_state;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(0), "c"(0));
    if (a < 7) return 2;
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(1), "c"(0));
    if ((c & osxsave_and_avx) != osxsave_and_avx) return 2;
    __asm__ volatile("xgetbv" : "=a"(saved_state), "=d"(d) : "c"(0));
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(7), "c"(0));
    if ((saved_state & ymm_state) != ymm_state || !(b & avx2)) return 2;
    return (saved_state & zmm_state) == zmm_state && (b & avx512_f_dq_vl) == avx512_f_dq_vl ? 8 : 4;
}
#define RUNS_PATH(lanes) (widest_path() >= (lanes))
#else
#define RUNS_PATH(lanes) 1
#endif
