#pragma once  // Internal: not meant for new programs.

#include <cstddef>
#include <cstdint>

namespace djist {

/// Where no room is announced, a round begins with a fixed-size header on each link: two ballot
/// flags, and the length of the body that follows.
class HeaderFormat {
 public:
  static constexpr int flag_bits = 2;

  struct Header {
    std::uint8_t flags = 0;
    std::size_t body_bytes = 0;
  };

  /// One byte serves bodies of up to 255 bytes, two those of up to 65,535, and four the rest.
  explicit HeaderFormat(std::size_t most_body_bytes)
      : most_(most_body_bytes),
        bytes_(most_ <= 0xFF ? 1 : (most_ <= 0xFFFF ? 2 : 4)),
        top_code_((std::size_t{1} << (8 * bytes_ - flag_bits)) - 1) {}

  std::size_t bytes() const { return bytes_; }

  /// The length at which a body is sent. The top code stands for the longest possible body, and
  /// the rare one that is too long for the other codes is padded to that.
  std::size_t padded(std::size_t body_bytes) const {
    return body_bytes < top_code_ ? body_bytes : most_;
  }

  void write(const Header& header, std::uint8_t* out) const {
    const std::size_t code = header.body_bytes < top_code_ ? header.body_bytes : top_code_;
    const std::size_t value = (code << flag_bits) | header.flags;
    for (std::size_t i = 0; i < bytes_; ++i) out[i] = static_cast<std::uint8_t>(value >> (8 * i));
  }

  Header read(const std::uint8_t* in) const {
    std::size_t value = 0;
    for (std::size_t i = 0; i < bytes_; ++i) value |= std::size_t{in[i]} << (8 * i);
    return {static_cast<std::uint8_t>(value & ((1U << flag_bits) - 1)), padded(value >> flag_bits)};
  }

 private:
  std::size_t most_;
  std::size_t bytes_;
  std::size_t top_code_;
};

}  // namespace djist
