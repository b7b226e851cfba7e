#pragma once

#include <memory>

#include "io/array/workspace.hpp"
#include "io/array/zip_archive.hpp"

namespace djist::io {

/// The arrays of numpy.savez, or the one matrix of scipy.sparse.save_npz.
std::unique_ptr<Workspace> open_npz(ZipArchive archive);

}  // namespace djist::io
