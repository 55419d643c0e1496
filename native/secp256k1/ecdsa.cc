#include "secp256k1/ecdsa.h"

#include <algorithm>

#include "secp256k1/job_list.h"
#include "secp256k1/scalar.h"

namespace ethwire::ecdsa {
namespace {

constexpr size_t kNumberSize = 32;
constexpr uint8_t kEvenPrefix = 0x02;
constexpr uint8_t kOddPrefix = 0x03;
constexpr uint8_t kUncompressedPrefix = 0x04;
constexpr U256 kHalfOrder = {
    {0xdfe92f46681b20a0, 0x5d576e7357a4501d, 0xffffffffffffffff, 0x7fffffffffffffff}};

bool is_scalar(const U256& a) { return !is_zero(a) && less(a, kOrder); }

// Turns r into the second x that it can stand for. False if that is not below p.
bool add_order(U256* r) { return add_to(r, kOrder) == 0 && less(*r, kPrime); }

void write_key(const U256& x, const U256& y, uint8_t* key) {
  write_big_endian(x, key);
  write_big_endian(y, key + kNumberSize);
}

bool read_compressed_key(const uint8_t* encoded, Job* job) {
  job->point.x = read_big_endian(encoded + 1);
  job->odd_y = encoded[0] == kOddPrefix;
  return (job->odd_y || encoded[0] == kEvenPrefix) && less(job->point.x, kPrime);
}

// Ethereum does not know the hybrid prefixes 06 and 07.
bool read_key(ByteView encoded, Affine* point) {
  if (encoded.size == kCompressedKeySize) {
    Job job = {};
    if (!read_compressed_key(encoded.data, &job)) return false;
    JobList jobs;
    jobs.push(job);
    jobs.decompress();
    for (const Job& done : jobs) *point = done.point;
    return jobs.begin() != jobs.end();
  }
  const bool prefixed = encoded.size == 1 + kKeySize && encoded.data[0] == kUncompressedPrefix;
  if (!prefixed && encoded.size != kKeySize) return false;
  const uint8_t* key = encoded.data + (prefixed ? 1 : 0);
  *point = {read_big_endian(key), read_big_endian(key + kNumberSize)};
  return less(point->x, kPrime) && less(point->y, kPrime) && is_on_curve(*point);
}

// The key is (s R - hash G) / r, where the recovery id picks R among the points that r stands for.
bool read_recovery(const uint8_t* hash, const uint8_t* signature, Job* job) {
  const uint8_t recovery_id = signature[kSignatureSize];
  const U256 r = read_big_endian(signature);
  const U256 s = read_big_endian(signature + kNumberSize);
  if (recovery_id > 3 || !is_scalar(r) || !is_scalar(s)) return false;
  job->point.x = r;
  job->odd_y = (recovery_id & 1) != 0;
  // As (-s R + hash G) / -r, since only r and s are sure to be below n.
  job->generator_factor = read_big_endian(hash);
  job->point_factor = job->divisor = kOrder;
  subtract_from(&job->point_factor, s);
  subtract_from(&job->divisor, r);
  return recovery_id < 2 || add_order(&job->point.x);
}

// A signature is valid if r is the x of (hash G + r key) / s, modulo n.
bool read_verification(const uint8_t* hash, const uint8_t* signature, Job* job) {
  job->generator_factor = read_big_endian(hash);
  job->r = job->point_factor = read_big_endian(signature);
  job->divisor = read_big_endian(signature + kNumberSize);
  return is_scalar(job->r) && !is_zero(job->divisor) && !less(kHalfOrder, job->divisor);
}

bool sum_matches_r(const Job& job) {
  const U256 zz = squared(job.sum.z);
  const auto is_x = [&](const U256& x) { return vanishes(subtract(times(x, zz), job.sum.x)); };
  U256 r = job.r;
  return is_x(r) || (add_order(&r) && is_x(r));
}

// Marks all invalid, then calls `finish` with lists of summed jobs: those that `read(i, job)`
// accepts, whose point exists and whose sum is finite.
template <typename Read, typename Finish>
void run_batch(size_t count, uint8_t* keys, uint8_t* valid, Read read, Finish finish) {
  std::fill_n(keys, count * kKeySize, 0);
  std::fill_n(valid, count, 0);
  for (size_t start = 0; start < count; start += kMaxJobs) {
    JobList jobs;
    for (size_t i = start; i < std::min(count, start + kMaxJobs); ++i) {
      Job job = {};
      job.index = i;
      if (read(i, &job)) jobs.push(job);
    }
    jobs.decompress();
    jobs.combine();
    finish(jobs);
  }
}

}  // namespace

bool parse_key(ByteView encoded, uint8_t* key) {
  Affine point = {};
  if (!read_key(encoded, &point)) return false;
  write_key(point.x, point.y, key);
  return true;
}

bool recover(const uint8_t* hash, const uint8_t* signature, uint8_t* key) {
  uint8_t valid = 0;
  recover_batch(hash, signature, 1, key, &valid);
  return valid != 0;
}

bool verify(const uint8_t* hash, const uint8_t* signature, ByteView encoded_key) {
  Job job = {};
  if (!read_verification(hash, signature, &job) || !read_key(encoded_key, &job.point)) return false;
  JobList jobs;
  jobs.push(job);
  jobs.combine();
  return std::any_of(jobs.begin(), jobs.end(), sum_matches_r);
}

void recover_batch(const uint8_t* hashes, const uint8_t* signatures, size_t count, uint8_t* keys,
                   uint8_t* valid) {
  const auto read = [&](size_t i, Job* job) {
    return read_recovery(hashes + i * kHashSize, signatures + i * kRecoverableSize, job);
  };
  run_batch(count, keys, valid, read, [&](JobList& jobs) {
    jobs.normalize_sums();
    for (const Job& job : jobs) {
      write_key(job.sum.x, job.sum.y, keys + job.index * kKeySize);
      valid[job.index] = 1;
    }
  });
}

void verify_batch(const uint8_t* hashes, const uint8_t* signatures, const uint8_t* compressed_keys,
                  size_t count, uint8_t* keys, uint8_t* valid) {
  const auto read = [&](size_t i, Job* job) {
    return read_verification(hashes + i * kHashSize, signatures + i * kSignatureSize, job) &&
           read_compressed_key(compressed_keys + i * kCompressedKeySize, job);
  };
  run_batch(count, keys, valid, read, [&](const JobList& jobs) {
    for (const Job& job : jobs) {
      if (!sum_matches_r(job)) continue;
      write_key(job.point.x, job.point.y, keys + job.index * kKeySize);
      valid[job.index] = 1;
    }
  });
}

}  // namespace ethwire::ecdsa
