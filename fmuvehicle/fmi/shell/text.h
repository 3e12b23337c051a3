/* Messages for the logger. printf would follow the host's locale, and the Windows library has no C runtime. */

#define SIGNIFICANT_DIGITS 10

typedef struct {
    char characters[512];
    size_t length;
} text_t;

static void append_character(text_t *text, char character) {
    if (text->length + 2 >= sizeof text->characters) return;
    /* The logger takes its message as a format, in which both are escapes. */
    if (character == '%' || character == '#') text->characters[text->length++] = character;
    text->characters[text->length++] = character;
    text->characters[text->length] = '\0';
}

static void append_string(text_t *text, const char *string) {
    while (*string) append_character(text, *string++);
}

/* Write digits / 10^decimals. */
static void append_decimal(text_t *text, uint64_t digits, int decimals) {
    char reversed[24];
    int count = 0;
    for (; decimals > 0 && digits % 10 == 0; decimals--) digits /= 10;
    for (; digits || count <= decimals; digits /= 10) reversed[count++] = (char)('0' + digits % 10);
    while (count--) {
        append_character(text, reversed[count]);
        if (count && count == decimals) append_character(text, '.');
    }
}

static void append_number(text_t *text, double value) {
    int exponent = 0;
    uint64_t digits;
    if (value < 0) append_character(text, '-');
    value = magnitude(value);
    if (value == 0 || !is_finite(value)) {
        append_string(text, value == 0 ? "0" : value > 0 ? "inf" : "nan");
        return;
    }
    for (; value < 1; exponent--) value *= 10;
    for (; value >= 10 - 5e-10; exponent++) value /= 10;
    digits = (uint64_t)(value * 1e9 + 0.5);
    if (exponent >= -4 && exponent < SIGNIFICANT_DIGITS) {
        append_decimal(text, digits, SIGNIFICANT_DIGITS - 1 - exponent);
    } else {
        append_decimal(text, digits, SIGNIFICANT_DIGITS - 1);
        append_string(text, exponent < 0 ? "e-" : "e+");
        append_decimal(text, (uint64_t)(exponent < 0 ? -exponent : exponent), 0);
    }
}

/* The format knows %s for a string and %g for a double. */
static void append_formatted(text_t *text, const char *format, va_list arguments) {
    for (; *format; format++) {
        if (*format != '%') append_character(text, *format);
        else if (*++format == 's') append_string(text, va_arg(arguments, const char *));
        else append_number(text, va_arg(arguments, double));
    }
}
