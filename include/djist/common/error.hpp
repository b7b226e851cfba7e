#pragma once

#include <stdexcept>
#include <string>

namespace djist {

/// Something that the user can mend: a bad option, a bad file, a full disk. The program exits with
/// status 2. Any other exception is an internal failure.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An InputError about one file; reads "FILE: cause".
class FileError : public InputError {
 public:
  FileError(const std::string& file, const std::string& cause) : InputError(file + ": " + cause) {}
};

/// Runs `work`, and names the node in any InputError.
template <class Work>
auto on_node(int node, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError("node " + std::to_string(node) + ": " + error.what());
  }
}

}  // namespace djist
