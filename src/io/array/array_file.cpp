#include "djist/io/array_file.hpp"

#include "io/array/workspace.hpp"
#include "io/failure.hpp"

namespace djist::io {

AnyMatrix read_matrix(const std::filesystem::path& file) {
  return naming(file, [&] { return into_matrix(read_array(ArrayPath::parse(file), {})); });
}

AnyVector read_vector(const std::filesystem::path& file) {
  return naming(file, [&] {
    return into_vector(read_array(ArrayPath::parse(file), {Wanted::Kind::vector}));
  });
}

}  // namespace djist::io
