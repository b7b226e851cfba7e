#include "io/problem/radio_file.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <nlohmann/json.hpp>

#include "common/require.hpp"
#include "djist/io/file.hpp"
#include "io/failure.hpp"
#include "io/source.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

namespace fs = std::filesystem;

std::string ending_of(const fs::path& file) { return lowercase(file.extension().string()); }

/// The type that a raw file has by its ending; empty for other files.
std::string raw_type(const fs::path& file) {
  const std::string ending = ending_of(file);
  if (ending == ".cu8") return "cu8";
  if (ending == ".cs8") return "ci8";
  if (ending == ".cs16") return "ci16_le";
  return is_one_of(ending, {".cf32", ".cfile"}) ? "cf32_le" : "";
}

std::int64_t bytes_in(const fs::path& file) {
  return naming(file, [&] { return static_cast<std::int64_t>(FileSource(file).size()); });
}

/// Calls `use` with the file's JSON, and names the file in what that throws.
template <class Use>
auto with_json(const fs::path& file, const Use& use) {
  const std::string text = read_file(file);
  try {
    return naming(file, [&] { return use(nlohmann::json::parse(text)); });
  } catch (const nlohmann::json::exception& error) {
    const std::string what = error.what();
    throw FileError(file.string(), "it is damaged or cut short:" + what.substr(what.find(']') + 1));
  }
}

}  // namespace

std::vector<RadioFile> RadioFile::find(const fs::path& path, bool is_iq) {
  const auto is_radio = [](const fs::path& file) {
    return !raw_type(file).empty() || ending_of(file).starts_with(".sigmf");
  };
  std::error_code error;
  if (!fs::is_directory(path, error)) {
    return is_iq || is_radio(path) ? std::vector{RadioFile(path)} : std::vector<RadioFile>();
  }
  // With the length first, rx2 comes before rx10.
  std::map<std::pair<std::size_t, std::string>, fs::path> files;
  for (const fs::path& file : fs::directory_iterator(path, error)) {
    const std::string name = file.stem().string();
    if (name.starts_with('.') || !(is_radio(file) || ending_of(file) == ".wav")) continue;
    // A recording in SigMF is two files.
    const bool is_sigmf = ending_of(file).starts_with(".sigmf-");
    files[{name.size(), is_sigmf ? name : file.filename().string()}] = file;
  }
  require(!files.empty(), path, "the folder has no SigMF, .cu8, .cs8, .cs16, .cf32 or .wav file");
  std::vector<RadioFile> found;
  found.reserve(files.size());
  for (const auto& entry : files) found.emplace_back(entry.second);
  return found;
}

RadioFile::RadioFile(const fs::path& file) : data_(file) {
  std::int64_t bytes = 0;
  if (ending_of(file).starts_with(".sigmf-")) {
    bytes = open_sigmf(fs::path(file).replace_extension(".sigmf-meta"));
  } else if (!raw_type(file).empty()) {
    set_type(raw_type(file));
    bytes = bytes_in(data_);
  } else {
    bytes = naming(data_, [this] { return open_wave(); });
  }
  samples_ = bytes / 2 / width_;
  require(bytes > 0 && samples_ * 2 * width_ == bytes, data_,
          "it is cut short, or is not " + type_ + ": its " + counted(bytes, "byte") +
              " are no whole samples");
  check_type();
}

void RadioFile::set_type(const std::string& name) {
  type_ = name;
  is_big_endian_ = name.ends_with("_be");
  const std::string bare =
      name.substr(0, name.size() - (is_big_endian_ || name.ends_with("_le") ? 3 : 0));
  require_format(
      is_one_of(bare, {"cf64", "cf32", "ci32", "ci24", "ci16", "ci8", "cu32", "cu16", "cu8"}),
      "its samples are " + excerpt(name) + ", and not complex, as ci16_le is");
  kind_ = bare[1];
  width_ = std::stoi(bare.substr(2)) / 8;
}

std::int64_t RadioFile::open_sigmf(const fs::path& file) {
  return with_json(file, [&](const nlohmann::json& meta) {
    const nlohmann::json& global = meta.at("global");
    set_type(global.at("core:datatype"));
    require_format(global.value("core:num_channels", 1) == 1,
                   "it has several channels; each node needs a recording of its own");
    data_ = file.parent_path() / global.value("core:dataset", file.stem().string() + ".sigmf-data");
    band_.sample_rate = global.value("core:sample_rate", 0.0);
    const auto list = [&](const char* name) { return meta.value(name, nlohmann::json::array()); };
    for (bool is_first = true; const nlohmann::json& capture : list("captures")) {
      const auto header = capture.value<std::int64_t>("core:header_bytes", 0);
      const double centre = capture.value("core:frequency", band_.centre_frequency);
      if (std::exchange(is_first, false)) {
        offset_ = header;
        band_.centre_frequency = centre;
      } else if (header != 0 || centre != band_.centre_frequency) {
        throw FormatError("its captures differ in frequency or have headers; split it");
      }
    }
    const std::int64_t bytes =
        bytes_in(data_) - offset_ - global.value<std::int64_t>("core:trailing_bytes", 0);
    const double end = global.value("core:offset", 0.0) + static_cast<double>(bytes) / 2 / width_;
    for (const char* name : {"captures", "annotations"}) {
      for (const nlohmann::json& part : list(name)) {
        require(part.value("core:sample_start", 0.0) + part.value("core:sample_count", 0.0) <= end,
                data_, std::string("it is cut short: it ends before its ") + name + " do");
      }
    }
    return bytes;
  });
}

/// It finds the samples in place, which libsndfile cannot tell.
std::int64_t RadioFile::open_wave() {
  const std::int64_t size = bytes_in(data_);
  require_format(size >= 12 && bytes_at(8, 4) == "WAVE",
                 "it is no WAV file, nor named as a raw one; unpack a .sigmf archive with tar");
  const auto number = [this](std::int64_t at, int bytes) {
    return static_cast<std::int64_t>(word_from<std::uint64_t>(bytes_at(at, bytes), false));
  };
  for (std::int64_t at = 12;;) {
    const std::string name = bytes_at(at, 4);
    const std::int64_t length = number(at + 4, 4);
    offset_ = at + 8;
    if (name == "fmt ") {
      constexpr int extensible = 0xFFFE;
      const std::int64_t code = number(offset_ + (number(offset_, 2) == extensible ? 24 : 0), 2);
      const std::int64_t bits = number(offset_ + 14, 2);
      require_format(number(offset_ + 2, 2) == 2 && (code == 1 || code == 3),
                     "I and Q need two channels, which are not compressed");
      set_type((code == 3 ? "cf" : bits == 8 ? "cu" : "ci") + std::to_string(bits));
      band_.sample_rate = static_cast<double>(number(offset_ + 4, 4));
    } else if (name == "data" && !type_.empty()) {
      // Past 4 GiB, and in a pipe, the length is left open.
      if (length == 0xFFFFFFFF) return size - offset_;
      if (offset_ + length > size) throw FormatError("it is cut short");
      return length;
    }
    at = offset_ + length + length % 2;
  }
}

std::string RadioFile::bytes_at(std::int64_t offset, std::int64_t count) const {
  return naming(data_, [&] {
    FileSource source(data_);
    source.seek(offset);
    return source.read(count);
  });
}

Vector<Complex> RadioFile::read(std::int64_t first, std::int64_t count) const {
  const std::string bytes = bytes_at(offset_ + first * 2 * width_, count * 2 * width_);
  const double half = std::ldexp(1, 8 * width_ - 1);
  const auto value = [&](std::int64_t at) -> double {
    const auto word = word_from<std::uint64_t>(std::string_view(bytes).substr(at * width_, width_),
                                               is_big_endian_);
    const auto whole = static_cast<double>(word);
    if (kind_ == 'u') return (whole + 0.5) / half - 1;
    if (kind_ == 'i') return whole / half - (whole < half ? 0 : 2);
    return width_ == 8 ? std::bit_cast<double>(word)
                       : std::bit_cast<float>(static_cast<std::uint32_t>(word));
  };
  Vector<Complex> values(count);
  for (std::int64_t i = 0; i < count; ++i) {
    values[i] = {value(2 * i), value(2 * i + 1)};
    if (std::abs(values[i].real()) + std::abs(values[i].imag()) < 1e20) continue;
    throw FileError(data_.string(), "it is damaged, or is not " + type_ + ": sample " +
                                        with_commas(first + i) + " is vast, or is not a number");
  }
  return values;
}

/// Under a wrong width or byte order, I's leading byte is another value's last, and so is random.
/// Under a wrong sign, small values lie at the ends of the range.
void RadioFile::check_type() const {
  const std::int64_t count = std::min<std::int64_t>(samples_, 1 << 16);
  const Eigen::ArrayXd parts = read((samples_ - count) / 2, count).real();
  if (kind_ == 'f' || count < 1024) return;
  Eigen::ArrayXd shares = Eigen::ArrayXd::Zero(16);
  for (const double part : parts)
    shares[static_cast<int>(8 * (part + 1))] += 1.0 / static_cast<double>(count);
  if (shares[0] + shares[15] > 0.6 || shares.segment(4, 8).sum() < 0.1 ||
      (16 * shares - 1).abs().maxCoeff() < 0.3) {
    throw FileError(data_.string(), "its values do not look like samples of " + type_ +
                                        ": it is mislabelled, or is nearly all clipped");
  }
}

Band read_band(const fs::path& folder) {
  if (!is_there(folder / "band.json")) return {};
  return with_json(folder / "band.json", [](const nlohmann::json& json) {
    return Band{json.at("sample_rate"), json.value("centre_frequency", 0.0),
                json.value("start_seconds", 0.0)};
  });
}

void write_band(const fs::path& folder, const Band& band) {
  const nlohmann::json json{{"sample_rate", band.sample_rate},
                            {"centre_frequency", band.centre_frequency},
                            {"start_seconds", band.start_seconds}};
  write_file(folder / "band.json", json.dump(1) + "\n");
}

}  // namespace djist::io
