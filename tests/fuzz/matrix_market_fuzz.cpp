#include "fuzz_target.hpp"
#include "io/array/array_formats.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  return fuzz::attempt(data, size, [](std::string_view bytes) {
    io::MemorySource source(bytes);
    if (io::is_matrix_market(source)) io::into_matrix(io::read_matrix_market(source));
  });
}
