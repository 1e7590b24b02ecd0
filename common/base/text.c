#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>

#include "base/memory.h"

static int ascii_lower(char c)
{
    return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c;
}

bool text_is_word(struct text text, const char *word)
{
    for (size_t i = 0; i < text.length; i++)
        if (word[i] == '\0' ||
            (text.bytes[i] != word[i] && ascii_lower(text.bytes[i]) != ascii_lower(word[i])))
            return false;
    return word[text.length] == '\0';
}

bool text_is_utf8(struct text text)
{
    while (text.length && (unsigned char)*text.bytes < 0x80)
        text = text_skip(text, 1);
    if (text.length == 0)
        return true;
    iconv_t decoder = iconv_open("WCHAR_T", "UTF-8");
    if ((intptr_t)decoder == -1)
        return true;
    char *in = (char *)text.bytes;
    for (bool has_more = true; has_more;) {
        wchar_t decoded[256];
        char *out = (char *)decoded;
        size_t room = sizeof decoded;
        has_more = iconv(decoder, &in, &text.length, &out, &room) == (size_t)-1 && errno == E2BIG;
    }
    iconv_close(decoder);
    return text.length == 0;
}

int text_compare(struct text a, struct text b)
{
    size_t shared = a.length < b.length ? a.length : b.length;
    int order = shared ? memcmp(a.bytes, b.bytes, shared) : 0;
    return order != 0 ? order : (a.length > b.length) - (a.length < b.length);
}

int text_compare_indirect(const void *a, const void *b)
{
    return text_compare(*(const struct text *)a, *(const struct text *)b);
}

char *text_copy(struct text text)
{
    char *copy = memory_zeroed(text.length + 1, 1);
    if (text.length)
        memcpy(copy, text.bytes, text.length);
    return copy;
}

struct excerpt text_excerpt(struct text text)
{
    struct excerpt excerpt = {{0}};
    const size_t cut = sizeof excerpt.string - 16;
    size_t used = 0;
    size_t at = 0;
    for (; at < text.length; at++) {
        unsigned char byte = (unsigned char)text.bytes[at];
        bool continues_character = (byte & 0xc0) == 0x80;
        if (used >= cut + (continues_character ? 3 : 0))
            break;
        if (byte < ' ' || byte == 0x7f)
            used += (size_t)snprintf(excerpt.string + used, 5, "\\x%02x", byte);
        else
            excerpt.string[used++] = (char)byte;
    }
    if (at < text.length)
        memcpy(excerpt.string + used, "...", 4);
    return excerpt;
}

bool lines_take(struct text *lines, struct text *line)
{
    const char *end = lines->length ? memchr(lines->bytes, '\n', lines->length) : NULL;
    if (!end)
        return false;
    *line = (struct text){lines->bytes, (size_t)(end - lines->bytes)};
    *lines = text_skip(*lines, line->length + 1);
    return true;
}
