// Integers of four 64-bit words. Every function in the headers of this folder has internal linkage,
// so that the linker never gives baseline code a copy compiled for a wider instruction set.
#pragma once

#include "support/bytes.h"

#ifdef __GNUC__
#define ETHWIRE_INLINE inline __attribute__((always_inline))
#define ETHWIRE_NOINLINE inline __attribute__((noinline))
#define ETHWIRE_RARELY(condition) __builtin_expect(static_cast<bool>(condition), 0)
#define ETHWIRE_PREFETCH(address) __builtin_prefetch(address)
#define ETHWIRE_UNROLL _Pragma("GCC unroll 16")
#else
#define ETHWIRE_INLINE inline
#define ETHWIRE_NOINLINE inline
#define ETHWIRE_RARELY(condition) (condition)
#define ETHWIRE_PREFETCH(address) static_cast<void>(address)
#define ETHWIRE_UNROLL
#endif

// Compilers make poor code of carry chains on x86-64, so from the AVX2 level those are assembly.
// The baseline level runs the plain twins, as other processors do.
#if defined(__x86_64__) && defined(__BMI2__) && defined(__GCC_ASM_FLAG_OUTPUTS__)
#define ETHWIRE_X86_ASSEMBLY
#endif

// Given the choice, Clang always spills an operand to memory.
#ifdef __clang__
#define ETHWIRE_OPERAND "r"
#else
#define ETHWIRE_OPERAND "rm"
#endif

namespace ethwire::ecdsa {

// The least significant word comes first.
struct U256 {
  uint64_t w[4];
};

struct U512 {
  U256 low, high;
};

static inline U256 read_big_endian(const uint8_t* bytes) {
  U256 value = {};
  ETHWIRE_UNROLL
  for (int word = 0; word < 4; ++word) {
    ETHWIRE_UNROLL
    for (int i = 0; i < 8; ++i) value.w[3 - word] |= uint64_t{bytes[8 * word + i]} << (56 - 8 * i);
  }
  return value;
}

static inline void write_big_endian(U256 value, uint8_t* bytes) {
  ETHWIRE_UNROLL
  for (int word = 0; word < 4; ++word) {
    ETHWIRE_UNROLL
    for (int i = 0; i < 8; ++i) {
      bytes[8 * word + i] = static_cast<uint8_t>(value.w[3 - word] >> (56 - 8 * i));
    }
  }
}

static inline bool is_zero(const U256& a) { return (a.w[0] | a.w[1] | a.w[2] | a.w[3]) == 0; }

static inline bool is_odd(const U256& a) { return (a.w[0] & 1) != 0; }

static inline bool less(const U256& a, const U256& b) {
  for (int i = 3; i > 0; --i) {
    if (a.w[i] != b.w[i]) return a.w[i] < b.w[i];
  }
  return a.w[0] < b.w[0];
}

// The 64 bits from `position`, which is below 256. Bits past the end read as zero.
static inline uint64_t bits_from(const U256& a, int position) {
  const int word = position / 64;
  const int shift = position % 64;
  const uint64_t above = word < 3 ? a.w[word + 1] : 0;
  return a.w[word] >> shift | above << 1 << (63 - shift);
}

// `word` is not zero.
static inline int trailing_zeros(uint64_t word) {
#ifdef __GNUC__
  return __builtin_ctzll(word);
#else
  int count = 0;
  for (; (word & 1) == 0; word >>= 1) ++count;
  return count;
#endif
}

// a += b. Returns the carry.
static ETHWIRE_INLINE uint64_t add_to(U256* a, const U256& b) {
#ifdef ETHWIRE_X86_ASSEMBLY
  bool carry;
  asm("addq %5, %0; adcq %6, %1; adcq %7, %2; adcq %8, %3"
      : "+&r"(a->w[0]), "+&r"(a->w[1]), "+&r"(a->w[2]), "+&r"(a->w[3]), "=@ccc"(carry)
      : ETHWIRE_OPERAND "e"(b.w[0]), ETHWIRE_OPERAND "e"(b.w[1]), ETHWIRE_OPERAND "e"(b.w[2]),
        ETHWIRE_OPERAND "e"(b.w[3]));
#else
  uint64_t carry = 0;
  ETHWIRE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const uint64_t addend = b.w[i] + carry;
    a->w[i] += addend;
    carry = uint64_t{addend < carry} + uint64_t{a->w[i] < addend};
  }
#endif
  return carry;
}

// a -= b. Returns the borrow.
static ETHWIRE_INLINE uint64_t subtract_from(U256* a, const U256& b) {
#ifdef ETHWIRE_X86_ASSEMBLY
  bool borrow;
  asm("subq %5, %0; sbbq %6, %1; sbbq %7, %2; sbbq %8, %3"
      : "+&r"(a->w[0]), "+&r"(a->w[1]), "+&r"(a->w[2]), "+&r"(a->w[3]), "=@ccc"(borrow)
      : ETHWIRE_OPERAND "e"(b.w[0]), ETHWIRE_OPERAND "e"(b.w[1]), ETHWIRE_OPERAND "e"(b.w[2]),
        ETHWIRE_OPERAND "e"(b.w[3]));
#else
  uint64_t borrow = 0;
  ETHWIRE_UNROLL
  for (int i = 0; i < 4; ++i) {
    const uint64_t subtrahend = b.w[i] + borrow;
    borrow = uint64_t{subtrahend < borrow} + uint64_t{a->w[i] < subtrahend};
    a->w[i] -= subtrahend;
  }
#endif
  return borrow;
}

// The low word of a * b + c + *carry, which cannot pass 128 bits. The high word goes to *carry.
static ETHWIRE_INLINE uint64_t multiply_add(uint64_t a, uint64_t b, uint64_t c, uint64_t* carry) {
#ifdef __SIZEOF_INT128__
  const __uint128_t product = static_cast<__uint128_t>(a) * b;
  auto low = static_cast<uint64_t>(product);
  auto high = static_cast<uint64_t>(product >> 64);
#else
  constexpr uint64_t kHalf = 0xffffffff;
  const uint64_t first = (a >> 32) * (b & kHalf) + ((a & kHalf) * (b & kHalf) >> 32);
  const uint64_t second = (a & kHalf) * (b >> 32) + (first & kHalf);
  uint64_t low = a * b;
  uint64_t high = (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32);
#endif
  low += c;
  high += low < c;
  low += *carry;
  *carry = high + (low < *carry);
  return low;
}

// product = a * word. Returns the fifth word.
static ETHWIRE_INLINE uint64_t multiply_row(U256* product, const U256& a, uint64_t word) {
  uint64_t top = 0;
#ifdef ETHWIRE_X86_ASSEMBLY
  uint64_t low;
  asm("mulxq %6, %0, %1; mulxq %7, %5, %2; addq %5, %1; mulxq %8, %5, %3; adcq %5, %2;"
      "mulxq %9, %5, %4; adcq %5, %3; adcq $0, %4"
      : "=&r"(product->w[0]), "=&r"(product->w[1]), "=&r"(product->w[2]), "=&r"(product->w[3]),
        "=&r"(top), "=&r"(low)
      : ETHWIRE_OPERAND(a.w[0]), ETHWIRE_OPERAND(a.w[1]), ETHWIRE_OPERAND(a.w[2]),
        ETHWIRE_OPERAND(a.w[3]), "d"(word)
      : "cc");
#else
  ETHWIRE_UNROLL
  for (int i = 0; i < 4; ++i) product->w[i] = multiply_add(a.w[i], word, 0, &top);
#endif
  return top;
}

// sum += a * word. Returns the fifth word.
static ETHWIRE_INLINE uint64_t add_row(U256* sum, const U256& a, uint64_t word) {
#ifdef ETHWIRE_X86_ASSEMBLY
  U256 row;
  uint64_t top = multiply_row(&row, a, word);
  asm("addq %5, %0; adcq %6, %1; adcq %7, %2; adcq %8, %3; adcq $0, %4"
      : "+&r"(row.w[0]), "+&r"(row.w[1]), "+&r"(row.w[2]), "+&r"(row.w[3]), "+&r"(top)
      : ETHWIRE_OPERAND(sum->w[0]), ETHWIRE_OPERAND(sum->w[1]), ETHWIRE_OPERAND(sum->w[2]),
        ETHWIRE_OPERAND(sum->w[3])
      : "cc");
  *sum = {{row.w[0], row.w[1], row.w[2], row.w[3]}};
#else
  uint64_t top = 0;
  ETHWIRE_UNROLL
  for (int i = 0; i < 4; ++i) sum->w[i] = multiply_add(a.w[i], word, sum->w[i], &top);
#endif
  return top;
}

static ETHWIRE_INLINE U512 multiply_wide(const U256& a, const U256& b) {
  U256 low, sum;
  uint64_t top = multiply_row(&sum, a, b.w[0]);
  ETHWIRE_UNROLL
  for (int i = 1; i < 4; ++i) {
    low.w[i - 1] = sum.w[0];
    sum = {{sum.w[1], sum.w[2], sum.w[3], top}};
    top = add_row(&sum, a, b.w[i]);
  }
  return {{{low.w[0], low.w[1], low.w[2], sum.w[0]}}, {{sum.w[1], sum.w[2], sum.w[3], top}}};
}

// The six products of two different words, doubled, plus the four squares.
static ETHWIRE_INLINE U512 square_wide(const U256& a) {
  uint64_t t0, t1, t2, t3, t4, t5, t6, t7;
#ifdef ETHWIRE_X86_ASSEMBLY
  uint64_t low, high;
  asm("movq %[a0], %%rdx; mulxq %[a1], %1, %2; mulxq %[a2], %8, %3; addq %8, %2;"
      "mulxq %[a3], %8, %4; adcq %8, %3;"
      "movq %[a3], %%rdx; mulxq %[a1], %8, %5; adcq %8, %4; mulxq %[a2], %8, %6; adcq %8, %5;"
      "adcq $0, %6;"
      "movq %[a1], %%rdx; mulxq %[a2], %8, %9; addq %8, %3; adcq %9, %4; adcq $0, %5; adcq $0, %6;"
      "xorl %k7, %k7; addq %1, %1; adcq %2, %2; adcq %3, %3; adcq %4, %4; adcq %5, %5;"
      "adcq %6, %6; adcq $0, %7;"
      "movq %[a0], %%rdx; mulxq %%rdx, %0, %9; addq %9, %1;"
      "movq %[a1], %%rdx; mulxq %%rdx, %8, %9; adcq %8, %2; adcq %9, %3;"
      "movq %[a2], %%rdx; mulxq %%rdx, %8, %9; adcq %8, %4; adcq %9, %5;"
      "movq %[a3], %%rdx; mulxq %%rdx, %8, %9; adcq %8, %6; adcq %9, %7"
      : "=&r"(t0), "=&r"(t1), "=&r"(t2), "=&r"(t3), "=&r"(t4), "=&r"(t5), "=&r"(t6), "=&r"(t7),
        "=&r"(low), "=&r"(high)
      : [a0] "rm"(uint64_t{a.w[0]}), [a1] "rm"(uint64_t{a.w[1]}), [a2] "rm"(uint64_t{a.w[2]}),
        [a3] "rm"(uint64_t{a.w[3]})
      : "rdx", "cc");
#else
  t4 = t5 = t6 = 0;
  t1 = multiply_add(a.w[0], a.w[1], 0, &t4);
  t2 = multiply_add(a.w[0], a.w[2], 0, &t4);
  t3 = multiply_add(a.w[0], a.w[3], 0, &t4);
  t3 = multiply_add(a.w[1], a.w[2], t3, &t5);
  t4 = multiply_add(a.w[1], a.w[3], t4, &t5);
  t5 = multiply_add(a.w[2], a.w[3], t5, &t6);
  uint64_t carry = 0;
  const auto with_carry = [&carry](uint64_t word) {
    word += carry;
    carry = word < carry;
    return word;
  };
  t7 = t6 >> 63;
  t6 = t6 << 1 | t5 >> 63;
  t5 = t5 << 1 | t4 >> 63;
  t4 = t4 << 1 | t3 >> 63;
  t3 = t3 << 1 | t2 >> 63;
  t2 = t2 << 1 | t1 >> 63;
  t0 = multiply_add(a.w[0], a.w[0], 0, &carry);
  t1 = with_carry(t1 << 1);
  t2 = multiply_add(a.w[1], a.w[1], t2, &carry);
  t3 = with_carry(t3);
  t4 = multiply_add(a.w[2], a.w[2], t4, &carry);
  t5 = with_carry(t5);
  t6 = multiply_add(a.w[3], a.w[3], t6, &carry);
  t7 += carry;
#endif
  return {{{t0, t1, t2, t3}}, {{t4, t5, t6, t7}}};
}

}  // namespace ethwire::ecdsa
