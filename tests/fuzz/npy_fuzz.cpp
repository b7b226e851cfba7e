#include "fuzz_target.hpp"
#include "io/array/npy.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  return fuzz::attempt(data, size, [](std::string_view bytes) {
    io::MemorySource source(bytes);
    io::into_matrix(io::read_npy(source));
  });
}
