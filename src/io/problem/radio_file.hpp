#pragma once

#include <filesystem>
#include <vector>

#include "djist/common/matrix.hpp"
#include "djist/common/shape.hpp"

namespace djist::io {

/// One receiver's complex samples, in SigMF, a raw file or a WAV file. They stay on the disk until
/// they are asked for. Errors are FileErrors.
class RadioFile {
 public:
  explicit RadioFile(const std::filesystem::path& file);

  /// The recordings in a folder, by name; or the file itself, if its name shows that it is one or
  /// `is_iq` says so.
  static std::vector<RadioFile> find(const std::filesystem::path& path, bool is_iq);

  const std::filesystem::path& path() const { return data_; }
  std::int64_t samples() const { return samples_; }
  /// As far as the file tells; the rest is 0.
  const Band& band() const { return band_; }
  /// Integers are scaled to lie within -1 and 1.
  Vector<Complex> read(std::int64_t first, std::int64_t count) const;

 private:
  /// `name` is as in SigMF, such as ci16_le.
  void set_type(const std::string& name);
  /// These two return the bytes of the samples.
  std::int64_t open_sigmf(const std::filesystem::path& file);
  std::int64_t open_wave();
  std::string bytes_at(std::int64_t offset, std::int64_t count) const;
  void check_type() const;

  std::filesystem::path data_;
  std::string type_;
  /// Of one real number: f, i or u, its bytes, and their order.
  char kind_ = 'f';
  int width_ = 4;
  bool is_big_endian_ = false;
  std::int64_t offset_ = 0;
  std::int64_t samples_ = 0;
  Band band_;
};

/// FOLDER/band.json. Without that file, the band is not known.
Band read_band(const std::filesystem::path& folder);
void write_band(const std::filesystem::path& folder, const Band& band);

}  // namespace djist::io
