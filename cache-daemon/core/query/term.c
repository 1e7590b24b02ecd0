/* The promise is about the true result rounded to the nearest double. Rounding never reverses an
 * order, so the exact sum of the lower bounds, rounded to nearest, is a lower bound for it;
 * likewise above. When every term is exact the two meet. What must not happen is rounding along the
 * way. */
#include "core/query/term.h"

#include "numeric/two_sum.h"
#include "query/selection.h"

/* A sum in two doubles, which is exact until `spoilt`. It nearly always suffices. */
struct quick_sum {
    double high, low;
    bool spoilt;
};

static inline void quick_sum_add(struct quick_sum *sum, double value)
{
    double high = sum->high + value;
    double error = two_sum_error(sum->high, value, high);
    double low = sum->low + error;
    sum->spoilt |= two_sum_error(sum->low, error, low) != 0;
    sum->high = high;
    sum->low = low;
}

static double end_of(const struct term *term, bool upper)
{
    return upper ? term->bounds.hi : term->bounds.lo;
}

static double sum_exactly(const struct term *terms, size_t count, bool upper, uint64_t divisor)
{
    struct exact_sum sum = {0};
    for (const struct term *term = terms; term < terms + count; term++) {
        if (!term_counts(term))
            continue;
        if (term->exact)
            exact_sum_merge(&sum, term->exact);
        else if (isinf(end_of(term, upper)))
            return upper ? INFINITY : -INFINITY;
        else
            exact_sum_add(&sum, end_of(term, upper));
    }
    return exact_sum_quotient(&sum, divisor, ROUND_NEAREST);
}

static bool quick_sum_divide(struct quick_sum sum, uint64_t divisor, double *quotient)
{
    if (sum.spoilt || (divisor > 1 && sum.low != 0))
        return false;
    *quotient = (sum.high + sum.low) / (double)divisor + 0;
    return true;
}

static struct interval bound_sum(const struct term *terms, size_t count, uint64_t divisor)
{
    struct quick_sum lo = {0};
    struct quick_sum hi = {0};
    bool any_long = false, any_inexact = false;
    for (const struct term *term = terms; term < terms + count; term++) {
        if (!term_counts(term))
            continue;
        any_long |= term->exact != NULL;
        any_inexact |= term_is_inexact(term);
        quick_sum_add(&lo, term->bounds.lo);
        quick_sum_add(&hi, term->bounds.hi);
    }
    struct interval bounds;
    if (any_long || !quick_sum_divide(lo, divisor, &bounds.lo))
        bounds.lo = sum_exactly(terms, count, false, divisor);
    if (!any_inexact && isfinite(bounds.lo))
        bounds.hi = bounds.lo;
    else if (any_long || !quick_sum_divide(hi, divisor, &bounds.hi))
        bounds.hi = sum_exactly(terms, count, true, divisor);
    return bounds;
}

static struct interval bound_extreme(const struct term *terms, size_t count, bool greatest)
{
    double start = greatest ? -INFINITY : INFINITY;
    struct interval bounds = {start, start};
    for (const struct term *term = terms; term < terms + count; term++) {
        if (!term_counts(term))
            continue;
        if ((term->bounds.lo > bounds.lo) == greatest)
            bounds.lo = term->bounds.lo;
        if ((term->bounds.hi > bounds.hi) == greatest)
            bounds.hi = term->bounds.hi;
    }
    return bounds;
}

void terms_estimate(const struct term *terms, size_t count, const struct query *query,
                    struct answer *answer)
{
    answer->known = answer->unknown = answer->absent = 0;
    for (const struct term *term = terms; term < terms + count; term++) {
        if (!term->held || term->left_out)
            continue;
        answer->known += term->counts.known;
        answer->unknown += term->counts.unknown;
        answer->absent += term->counts.absent;
    }
    if (answer_is_settled(answer, query))
        return;
    switch (query_combination(query)) {
    case COMBINE_SUM:
        answer->bounds = bound_sum(terms, count, 1);
        break;
    case COMBINE_MEAN:
        answer->bounds = bound_sum(terms, count, answer->known);
        break;
    case COMBINE_GREATEST:
    case COMBINE_LEAST:
        answer->bounds = bound_extreme(terms, count, query_side(query) > 0);
        break;
    case COMBINE_COUNT:
    case COMBINE_NONE:
        break;
    }
}

bool terms_suffice(const struct term *terms, size_t count, const struct query *query,
                   const struct answer *answer)
{
    if (query_combination(query) != COMBINE_NONE)
        return answer_is_settled(answer, query) ||
               tolerance_accepts(query->tolerance, answer->bounds);
    for (size_t i = 0; i < count; i++)
        if (term_is_inexact(&terms[i]))
            return false;
    return true;
}

static void name_example(const struct entry *entry, struct answer *answer)
{
    const struct entry_aggregate *aggregate = entry_aggregate(entry);
    if (aggregate && unknown_key_is_set(unknown_key_of(&aggregate->example))) {
        answer->example = unknown_key_of(&aggregate->example);
        answer->example_prefix = entry->origin->prefix;
    }
}

void terms_name_missing_keys(const struct term *terms, size_t count, struct answer *answer,
                             struct buffer *name_bytes)
{
    for (size_t i = count; i-- > 0;) {
        const struct entry *entry = terms[i].entry;
        if (!entry || !terms[i].held || terms[i].left_out)
            continue;
        if (terms[i].counts.unknown) {
            answer->unknown_key = entry_title(entry);
            answer->unknown_is_pattern |= entry_aggregate(entry) != NULL;
            name_example(entry, answer);
        }
        if (terms[i].counts.absent && entry_aggregate(entry)) {
            buffer_clear(name_bytes);
            buffer_append(name_bytes, entry->origin->prefix);
            buffer_append(name_bytes,
                          selection_key_at(entry_subject(entry), terms[i].counts.first_absent));
            answer->absent_key = buffer_text(name_bytes);
        } else if (terms[i].counts.absent) {
            answer->absent_key = entry_title(entry);
        }
    }
}

static void reply_values(const struct term *terms, size_t count, const struct answer *answer,
                         struct reply *reply)
{
    reply_array(reply, count);
    for (const struct term *term = terms; term < terms + count; term++) {
        struct text key = term->entry ? entry_name(term->entry) : answer->absent_key;
        if (!answer_reply_value(key, term->counts, term->bounds.lo, reply))
            return;
    }
}

void terms_reply(const struct term *terms, size_t count, const struct query *query,
                 struct answer *answer, struct reply *reply)
{
    if (query_combination(query) == COMBINE_NONE) {
        reply_values(terms, count, answer, reply);
    } else if ((answer->unknown || answer->absent) && answer_is_settled(answer, query)) {
        struct buffer name_bytes = {0};
        terms_name_missing_keys(terms, count, answer, &name_bytes);
        answer_reply(answer, query, reply);
        buffer_free(&name_bytes);
    } else {
        answer_reply(answer, query, reply);
    }
}
