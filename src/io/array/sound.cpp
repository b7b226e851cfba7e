#if DJIST_HAS_SNDFILE
#include <sndfile.h>
#endif

#include <algorithm>
#include <memory>

#include "io/array/array_formats.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"

namespace djist::io {

bool is_sound(Source& source) {
  const std::string head = source.head(12);
  if (head.size() < 12) return false;
  const std::string start = head.substr(0, 4);
  return (is_one_of(start, {"RIFF", "RIFX", "RF64"}) && head.ends_with("WAVE")) ||
         (start == "FORM" && is_one_of(head.substr(8), {"AIFF", "AIFC"})) || start == "fLaC" ||
         head.starts_with("riff\x2e\x91");
}

#if DJIST_HAS_SNDFILE

Array read_sound(const std::filesystem::path& file) {
  // libsndfile takes a file that was cut off for a shorter one.
  FileSource source(file);
  const std::string head = source.head(8);
  const bool has_length = is_one_of(head.substr(0, 4), {"RIFF", "RIFX", "FORM"});
  const std::uint32_t claimed = word_from(head.substr(4), !head.starts_with("RIFF"));
  // Programs that write to a pipe claim about the most that they can.
  constexpr std::uint32_t unknown_length = 0x7f000000;
  require_format(!has_length || claimed <= source.size() || claimed >= unknown_length,
                 "the file is cut off: its header promises " + counted(claimed, "byte"));
  SF_INFO info{};
  const std::unique_ptr<SNDFILE, int (*)(SNDFILE*)> sound(sf_open(file.c_str(), SFM_READ, &info),
                                                          sf_close);
  if (!sound) throw FormatError("it cannot be read as sound: " + printable(sf_strerror(nullptr)));
  Array array = allocate_dense({info.frames, info.channels}, false);
  array.has_channels = true;
  auto& samples = std::get<Matrix<double>>(array.values);
  Matrix<double> frames(info.channels, 1024);
  for (Eigen::Index done = 0; done < info.frames; done += frames.cols()) {
    const Eigen::Index count = std::min<Eigen::Index>(frames.cols(), info.frames - done);
    require_format(sf_readf_double(sound.get(), frames.data(), count) == count,
                   "the file is cut off or damaged");
    samples.middleRows(done, count) = frames.leftCols(count).transpose();
  }
  return array;
}

#else

Array read_sound(const std::filesystem::path& /*file*/) {
  fail_without_library("libsndfile", "save the samples as .npy or CSV");
}

#endif

}  // namespace djist::io
