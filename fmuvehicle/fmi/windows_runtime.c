/* The little of a C runtime that the Windows library needs. With it the library imports only KERNEL32, and zig need
   not spend over a minute on building MinGW's runtime. */

#include <stddef.h>

#define HEAP_ZERO_MEMORY 8
/* Or the compiler would turn a loop into a call of the very function that it defines. */
#define AS_WRITTEN __attribute__((no_builtin))

__declspec(dllimport) void *GetProcessHeap(void);
__declspec(dllimport) void *HeapAlloc(void *heap, unsigned long flags, size_t size);
__declspec(dllimport) int HeapFree(void *heap, unsigned long flags, void *block);

int _fltused;

int DllMainCRTStartup(void *module, unsigned long reason, void *reserved) { return 1; }

void *calloc(size_t count, size_t size) { return HeapAlloc(GetProcessHeap(), HEAP_ZERO_MEMORY, count * size); }

void free(void *block) { HeapFree(GetProcessHeap(), 0, block); }

void *memcpy(void *target, const void *source, size_t size) {
    void *cursor = target;
    __asm__ volatile("rep movsb" : "+D"(cursor), "+S"(source), "+c"(size) : : "memory");
    return target;
}

void *memset(void *target, int value, size_t size) {
    void *cursor = target;
    __asm__ volatile("rep stosb" : "+D"(cursor), "+c"(size) : "a"(value) : "memory");
    return target;
}

AS_WRITTEN int memcmp(const void *first, const void *second, size_t size) {
    const unsigned char *left = first, *right = second;
    for (; size; size--, left++, right++)
        if (*left != *right) return *left - *right;
    return 0;
}

AS_WRITTEN int strcmp(const char *left, const char *right) {
    for (; *left && *left == *right; left++) right++;
    return (unsigned char)*left - (unsigned char)*right;
}

AS_WRITTEN size_t strlen(const char *string) {
    size_t length = 0;
    while (string[length]) length++;
    return length;
}

/* Windows grows a stack one page at a time, so a function with a larger frame first calls this to touch each page.
   The frame's size is in rax, and every register must survive. */
__attribute__((naked)) void ___chkstk_ms(void) {
    __asm__("   push %rax\n"
            "   push %rcx\n"
            "   lea 24(%rsp), %rcx\n" /* the caller's stack pointer */
            "1: cmp $4096, %rax\n"
            "   jb 2f\n"
            "   sub $4096, %rcx\n"
            "   test %rcx, (%rcx)\n"
            "   sub $4096, %rax\n"
            "   jmp 1b\n"
            "2: sub %rax, %rcx\n"
            "   test %rcx, (%rcx)\n"
            "   pop %rcx\n"
            "   pop %rax\n"
            "   ret\n");
}
