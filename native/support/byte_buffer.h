#pragma once

#include <algorithm>
#include <cstdlib>
#include <new>

#include "support/bytes.h"

namespace ethwire {

// Growable bytes that, unlike a vector's, are not zeroed before they are overwritten.
class ByteBuffer {
 public:
  ByteBuffer() = default;
  ByteBuffer(const ByteBuffer&) = delete;
  ByteBuffer& operator=(const ByteBuffer&) = delete;
  ~ByteBuffer() { std::free(data_); }

  uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  ByteView view() const { return {data_, size_}; }

  // Grows by `count` bytes and returns the first of them. Earlier pointers become invalid.
  uint8_t* extend(size_t count) {
    if (count > capacity_ - size_ || data_ == nullptr) {
      reallocate(std::max({size_ + count, capacity_ + capacity_ / 2, size_t{64}}));
    }
    size_ += count;
    return data_ + size_ - count;
  }

  void append(ByteView bytes) {
    if (bytes.size != 0) std::memcpy(extend(bytes.size), bytes.data, bytes.size);
  }

  void truncate(size_t size) { size_ = size; }

  // Frees the memory.
  void reset() {
    std::free(data_);
    data_ = nullptr;
    size_ = capacity_ = 0;
  }

 private:
  void reallocate(size_t capacity) {
    void* memory = std::realloc(data_, capacity);
    if (memory == nullptr) throw std::bad_alloc();
    data_ = static_cast<uint8_t*>(memory);
    capacity_ = capacity;
  }

  uint8_t* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace ethwire
