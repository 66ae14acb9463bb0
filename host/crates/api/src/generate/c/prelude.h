#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef TOLLBAR_API_PRELUDE
#define TOLLBAR_API_PRELUDE

/*
 * Each message and type has a function
 *
 *     size_t NAME_endian(void *data, size_t len, bool to_net);
 *
 * that swaps it in place, from host order to the wire's or back. It returns the bytes that the value
 * takes, or TOLLBAR_API_SHORT if that is more than len; the data may then be partly swapped. An f64
 * travels in host order. A union without a discriminator is left alone: swap the arm that you use.
 */
#define TOLLBAR_API_SHORT SIZE_MAX

typedef struct __attribute__((packed)) {
  uint32_t length;
  uint8_t buf[0];
} vl_api_string_t;

static inline bool tollbar_api_is_big_endian(void) {
  return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
}

/* An integer that is yet to be swapped. */
static inline uint64_t tollbar_api_read(const uint8_t *at, size_t size, bool to_net) {
  bool big = !to_net || tollbar_api_is_big_endian();
  uint64_t number = 0;
  for (size_t i = 0; i < size; i++) number = number << 8 | at[big ? i : size - 1 - i];
  return number;
}

static inline void tollbar_api_swap(uint8_t *at, size_t size) {
  for (size_t i = 0; i < size / 2 && !tollbar_api_is_big_endian(); i++) {
    uint8_t byte = at[i];
    at[i] = at[size - 1 - i];
    at[size - 1 - i] = byte;
  }
}

#endif
