#pragma once

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <string>
#include <string_view>
#include <utility>

#include "io/failure.hpp"
#include "io/source.hpp"

namespace djist::io {

/// The lines of a text, as UTF-8. It takes UTF-8, UTF-16 and UTF-32, with or without a byte-order
/// mark, and any line ending. The bytes of other code pages pass through.
class Lines {
 public:
  explicit Lines(Source& source) : source_(source) {
    std::string head = source.head(4);
    head.resize(4, ' ');
    // Without a mark, the zero bytes of a first character in ASCII show the encoding.
    const bool little = head[1] == 0 || head.starts_with("\xff\xfe");
    const bool little_32 = little && head[2] == 0 && head[3] == 0;
    const bool big_32 = !little_32 && head[0] == 0 && head[1] == 0;
    big_endian_ = big_32 || (!little && (head[0] == 0 || head.starts_with("\xfe\xff")));
    unit_bytes_ = little_32 || big_32 ? 4 : (little || big_endian_ ? 2 : 1);
  }

  /// False at the end.
  bool next(std::string& line) {
    line.clear();
    bool ended = false;
    while (!ended && (position_ < buffer_.size() || refill())) {
      if (std::exchange(after_return_, false) && buffer_[position_] == '\n') {
        ++position_;
        continue;
      }
      const std::string_view rest = std::string_view(buffer_).substr(position_);
      const auto stop = std::ranges::find_if(
          rest, [](char letter) { return letter == '\n' || letter == '\r' || letter == '\0'; });
      line.append(rest.begin(), stop);
      ended = stop != rest.end();
      if (ended && *stop == '\0') {
        throw FormatError("it is neither text nor a .npy, .npz or .mat file");
      }
      if (std::ssize(line) > longest_line_bytes) throw FormatError(number_ + 1, "it is over 1 GiB");
      after_return_ = ended && *stop == '\r';
      position_ += static_cast<std::size_t>(stop - rest.begin()) + (ended ? 1 : 0);
    }
    if (!ended && line.empty()) return false;
    ++number_;
    // Files that were joined have marks in the middle too.
    while (line.starts_with("\xef\xbb\xbf")) line.erase(0, 3);
    // The end-of-file mark of DOS.
    if (line.ends_with('\x1a')) line.pop_back();
    return true;
  }

  /// Of the last line, from 1.
  std::int64_t number() const { return number_; }

  void rewind() {
    source_.rewind();
    buffer_.clear();
    position_ = 0;
    high_surrogate_ = 0;
    after_return_ = false;
    number_ = 0;
  }

 private:
  bool refill() {
    std::string raw(std::min<std::uint64_t>(1 << 16, source_.size() / 4 * 4 + 4), '\0');
    raw.resize(source_.read_some(raw.data(), raw.size()));
    position_ = 0;
    buffer_ = unit_bytes_ == 1 ? std::move(raw) : decode_wide(raw);
    return !buffer_.empty();
  }

  std::string decode_wide(const std::string& raw) {
    using Utf8 = boost::locale::utf::utf_traits<char>;
    constexpr const char* damaged = "it is neither whole text nor a .npy, .npz or .mat file";
    if (raw.size() % unit_bytes_ != 0) throw FormatError(damaged);
    std::string text;
    for (std::size_t at = 0; at < raw.size(); at += unit_bytes_) {
      std::uint32_t code = word_from({&raw[at], unit_bytes_}, big_endian_);
      if (code > 0x10ffff) throw FormatError(damaged);
      const std::uint32_t high = std::exchange(high_surrogate_, 0);
      if (high != 0 && code >= 0xdc00 && code < 0xe000) {
        code = 0x10000 + ((high - 0xd800) << 10U) + (code - 0xdc00);
      }
      if (code >= 0xd800 && code < 0xdc00) high_surrogate_ = code;
      if (high_surrogate_ == 0) Utf8::encode(code, std::back_inserter(text));
    }
    return text;
  }

  Source& source_;
  std::size_t unit_bytes_;
  bool big_endian_;
  std::string buffer_;
  std::size_t position_ = 0;
  std::uint32_t high_surrogate_ = 0;
  bool after_return_ = false;
  std::int64_t number_ = 0;
};

/// The whole text, with "\n" after each line.
inline std::string read_text(Source& source) {
  require_memory(static_cast<double>(source.size()));
  Lines lines(source);
  std::string text;
  for (std::string line; lines.next(line);) text.append(line).push_back('\n');
  return text;
}

}  // namespace djist::io
