#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <type_traits>
#include <vector>

#include "djist/common/error.hpp"

namespace djist {

/// Saves state to bytes, or restores it from them. One function serves both directions:
///
///     void transfer(Archive& archive) { archive(steps_, x_, views_); }
///
/// It takes numbers, enums, std::vector, std::optional, Eigen vectors, and classes with such a
/// transfer(). The order of the calls is part of the checkpoint format.
class Archive {
 public:
  /// The checkpoint format that this release writes.
  static constexpr std::uint32_t current_format = 3;

  /// An archive that saves.
  Archive() = default;
  /// An archive that restores. `bytes` must outlive it.
  explicit Archive(std::span<const std::uint8_t> bytes, std::uint32_t format = current_format)
      : source_(bytes), restoring_(true), format_(format) {}

  /// Lower than current_format while an older release's state is restored.
  std::uint32_t format() const { return format_; }
  bool restoring() const { return restoring_; }
  /// What has been saved so far.
  const std::vector<std::uint8_t>& bytes() const { return saved_; }

  template <class... Values>
  void operator()(Values&... values) {
    (transfer_one(values), ...);
  }

 private:
  template <class Value>
  void transfer_one(Value& value) {
    if constexpr (requires { value.transfer(*this); }) {
      value.transfer(*this);
    } else if constexpr (requires { value.has_value(); }) {
      bool present = value.has_value();
      transfer_one(present);
      if (present) transfer_one(value ? *value : value.emplace());
      if (!present) value.reset();
    } else if constexpr (requires { value.resize(1); }) {
      auto size = static_cast<std::uint64_t>(value.size());
      transfer_one(size);
      if (restoring_) {
        require(size);
        value.resize(static_cast<decltype(value.size())>(size));
      }
      if constexpr (std::is_arithmetic_v<std::remove_reference_t<decltype(*value.data())>>) {
        if (size > 0) transfer_bytes(value.data(), size * sizeof *value.data());
      } else {
        for (auto& element : std::span(value.data(), size)) transfer_one(element);
      }
    } else if constexpr (requires { value.imag(); }) {
      transfer_bytes(&value, sizeof value);
    } else {
      static_assert(std::is_arithmetic_v<Value> || std::is_enum_v<Value>);
      transfer_bytes(&value, sizeof value);
    }
  }

  void transfer_bytes(void* data, std::size_t size) {
    if (restoring_) {
      require(size);
      std::memcpy(data, source_.data(), size);
      source_ = source_.subspan(size);
    } else {
      saved_.resize(saved_.size() + size);
      std::memcpy(saved_.data() + saved_.size() - size, data, size);
    }
  }

  void require(std::uint64_t size) const {
    if (size > source_.size()) throw InputError("the saved state is shorter than it should be");
  }

  std::vector<std::uint8_t> saved_;
  std::span<const std::uint8_t> source_;
  bool restoring_ = false;
  std::uint32_t format_ = current_format;
};

}  // namespace djist
