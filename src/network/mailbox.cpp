#include "djist/network/mailbox.hpp"

#include <list>

#include "network/mpi_handle.hpp"

namespace djist {

/// MPI reads a letter's bytes until its request completes.
struct Mailbox::Outgoing {
  struct Posted {
    std::string bytes;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  void forget_delivered() {
    letters.remove_if([](Posted& letter) {
      int done = 0;
      check_mpi(MPI_Test(&letter.request, &done, MPI_STATUS_IGNORE), "MPI_Test");
      return done != 0;
    });
  }

  std::list<Posted> letters;
};

Mailbox::Mailbox(const Communicator& ranks)
    : ranks_(ranks.split(0)), outgoing_(std::make_unique<Outgoing>()) {}

Mailbox::~Mailbox() = default;

void Mailbox::send(int rank, std::string bytes) {
  outgoing_->forget_delivered();
  auto& letter = outgoing_->letters.emplace_back(Outgoing::Posted{std::move(bytes)});
  check_mpi(MPI_Isend(letter.bytes.data(), static_cast<int>(letter.bytes.size()), MPI_BYTE, rank, 0,
                      ranks_.handle().comm, &letter.request),
            "MPI_Isend");
}

std::optional<Mailbox::Letter> Mailbox::collect() {
  int found = 0;
  MPI_Status status;
  check_mpi(MPI_Iprobe(MPI_ANY_SOURCE, 0, ranks_.handle().comm, &found, &status), "MPI_Iprobe");
  if (found == 0) return std::nullopt;
  int size = 0;
  check_mpi(MPI_Get_count(&status, MPI_BYTE, &size), "MPI_Get_count");
  Letter letter{status.MPI_SOURCE, std::string(size, '\0')};
  check_mpi(MPI_Recv(letter.bytes.data(), size, MPI_BYTE, letter.sender, 0, ranks_.handle().comm,
                     MPI_STATUS_IGNORE),
            "MPI_Recv");
  return letter;
}

void Mailbox::flush() {
  while (!outgoing_->letters.empty()) outgoing_->forget_delivered();
}

}  // namespace djist
