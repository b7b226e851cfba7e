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
      DJIST_MPI(MPI_Test, &letter.request, &done, MPI_STATUS_IGNORE);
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
  DJIST_MPI(MPI_Isend, letter.bytes.data(), static_cast<int>(letter.bytes.size()), MPI_BYTE, rank,
            0, ranks_.handle().comm, &letter.request);
}

std::optional<Mailbox::Letter> Mailbox::collect() {
  int found = 0;
  MPI_Status status;
  DJIST_MPI(MPI_Iprobe, MPI_ANY_SOURCE, 0, ranks_.handle().comm, &found, &status);
  if (found == 0) return std::nullopt;
  int size = 0;
  DJIST_MPI(MPI_Get_count, &status, MPI_BYTE, &size);
  Letter letter{status.MPI_SOURCE, std::string(size, '\0')};
  DJIST_MPI(MPI_Recv, letter.bytes.data(), size, MPI_BYTE, letter.sender, 0, ranks_.handle().comm,
            MPI_STATUS_IGNORE);
  return letter;
}

void Mailbox::flush() {
  while (!outgoing_->letters.empty()) outgoing_->forget_delivered();
}

}  // namespace djist
