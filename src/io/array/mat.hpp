#pragma once

#include <filesystem>
#include <memory>

#include "io/array/workspace.hpp"
#include "io/source.hpp"

namespace djist::io {

/// Whether the bytes start as a MAT-file of any version does.
bool is_mat(Source& source);
bool is_mat73(Source& source);

/// Checks that a MAT-file before version 7.3 holds all that its headers claim. matio allocates on
/// their word, and gives zeros for what is missing.
void check_mat_layout(Source& source);

/// Its names are MATLAB's expressions: run.A, runs(2).A, trials{:}.y.
std::unique_ptr<Workspace> open_mat(const std::filesystem::path& file);

}  // namespace djist::io
