#pragma once

#include <filesystem>

#include "io/array/array.hpp"
#include "io/source.hpp"

namespace djist::io {

/// Whether the bytes start as WAV, AIFF or FLAC does.
bool is_sound(Source& source);
/// A column for each channel. Whole-numbered samples are scaled to lie from -1 to 1.
Array read_sound(const std::filesystem::path& file);

}  // namespace djist::io
