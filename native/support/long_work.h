// The scheduler often puts a pool thread on the event loop's core, and then lets it run for
// milliseconds. Long work therefore offers the core back between slices.
#pragma once

#include <algorithm>
#include <thread>

#include "support/bytes.h"

namespace ethwire {

// Calls work(offset, count) over `size` bytes. Work that fits one slice never yields.
template <typename Work>
void in_slices(size_t size, const Work& work) {
  constexpr size_t kSlice = size_t{288} << 10;  // above the largest frame that is opened inline
  for (size_t at = 0; at < size; at += kSlice) {
    if (at != 0) std::this_thread::yield();
    work(at, std::min(kSlice, size - at));
  }
}

// Takes the page faults of fresh memory in slices, ahead of work that cannot be sliced.
inline void map_pages(uint8_t* memory, size_t size) {
  constexpr size_t kPageSize = 4096;
  in_slices(size, [memory](size_t at, size_t count) {
    for (size_t page = at; page < at + count; page += kPageSize) memory[page] = 0;
  });
}

}  // namespace ethwire
