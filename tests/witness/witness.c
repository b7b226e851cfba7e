/* An outside count of what a program hands to MPI, to be loaded with LD_PRELOAD.
 *
 * It shares no code with djist, and does not rely on djist to say when the solve runs. Each rank
 * writes $WITNESS_FOLDER/rank-R.log, with a line for each call that communicates:
 *
 *   neighbours WORLD_RANK:BYTES ...    a neighbourhood collective, and what goes to whom
 *   other NAME BYTES                   any other call, and what this rank contributes if known
 *
 * A test checks that the program imports no communicating call that is missing here. */

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static FILE* witness_log(void) {
  static FILE* file = NULL;
  if (file == NULL) {
    int rank = 0;
    char name[4096];
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
    snprintf(name, sizeof name, "%s/rank-%d.log", getenv("WITNESS_FOLDER"), rank);
    file = fopen(name, "w");
    if (file == NULL) PMPI_Abort(MPI_COMM_WORLD, 99);
  }
  return file;
}

static long long bytes_of(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  return (long long)count * size;
}

/* `counts` has one entry for each destination, or is null if all get `count`. */
static void note_neighbours(MPI_Comm comm, const int* counts, int count, MPI_Datatype type) {
  int in = 0;
  int out = 0;
  int weighted = 0;
  PMPI_Dist_graph_neighbors_count(comm, &in, &out, &weighted);
  int* sources = calloc(2 * (size_t)in + 3 * (size_t)out + 1, sizeof(int));
  int* source_weights = sources + in;
  int* targets = source_weights + in;
  int* target_weights = targets + out;
  int* world_ranks = target_weights + out;
  PMPI_Dist_graph_neighbors(comm, in, sources, source_weights, out, targets, target_weights);

  MPI_Group group;
  MPI_Group world;
  PMPI_Comm_group(comm, &group);
  PMPI_Comm_group(MPI_COMM_WORLD, &world);
  PMPI_Group_translate_ranks(group, out, targets, world, world_ranks);
  PMPI_Group_free(&group);
  PMPI_Group_free(&world);

  fputs("neighbours", witness_log());
  for (int i = 0; i < out; ++i) {
    fprintf(witness_log(), " %d:%lld", world_ranks[i], bytes_of(counts ? counts[i] : count, type));
  }
  fputs("\n", witness_log());
  free(sources);
}

int MPI_Neighbor_alltoall(const void* out, int count, MPI_Datatype type, void* in, int in_count,
                          MPI_Datatype in_type, MPI_Comm comm) {
  note_neighbours(comm, NULL, count, type);
  return PMPI_Neighbor_alltoall(out, count, type, in, in_count, in_type, comm);
}

int MPI_Neighbor_alltoallv(const void* out, const int counts[], const int offsets[],
                           MPI_Datatype type, void* in, const int in_counts[],
                           const int in_offsets[], MPI_Datatype in_type, MPI_Comm comm) {
  note_neighbours(comm, counts, 0, type);
  return PMPI_Neighbor_alltoallv(out, counts, offsets, type, in, in_counts, in_offsets, in_type,
                                 comm);
}

int MPI_Ineighbor_alltoallv(const void* out, const int counts[], const int offsets[],
                            MPI_Datatype type, void* in, const int in_counts[],
                            const int in_offsets[], MPI_Datatype in_type, MPI_Comm comm,
                            MPI_Request* request) {
  note_neighbours(comm, counts, 0, type);
  return PMPI_Ineighbor_alltoallv(out, counts, offsets, type, in, in_counts, in_offsets, in_type,
                                  comm, request);
}

#define OTHER(name, bytes, parameters, arguments)                         \
  int MPI_##name parameters {                                             \
    fprintf(witness_log(), "other " #name " %lld\n", (long long)(bytes)); \
    return PMPI_##name arguments;                                         \
  }

/* clang-format off */
OTHER(Barrier, 0, (MPI_Comm c), (c))
OTHER(Bcast, bytes_of(n, t), (void* b, int n, MPI_Datatype t, int root, MPI_Comm c),
      (b, n, t, root, c))
OTHER(Reduce, bytes_of(n, t),
      (const void* s, void* r, int n, MPI_Datatype t, MPI_Op op, int root, MPI_Comm c),
      (s, r, n, t, op, root, c))
OTHER(Allreduce, bytes_of(n, t),
      (const void* s, void* r, int n, MPI_Datatype t, MPI_Op op, MPI_Comm c), (s, r, n, t, op, c))
OTHER(Gather, bytes_of(n, t),
      (const void* s, int n, MPI_Datatype t, void* r, int rn, MPI_Datatype rt, int root, MPI_Comm c),
      (s, n, t, r, rn, rt, root, c))
OTHER(Gatherv, bytes_of(n, t),
      (const void* s, int n, MPI_Datatype t, void* r, const int rn[], const int at[],
       MPI_Datatype rt, int root, MPI_Comm c),
      (s, n, t, r, rn, at, rt, root, c))
OTHER(Allgather, bytes_of(n, t),
      (const void* s, int n, MPI_Datatype t, void* r, int rn, MPI_Datatype rt, MPI_Comm c),
      (s, n, t, r, rn, rt, c))
OTHER(Allgatherv, bytes_of(n, t),
      (const void* s, int n, MPI_Datatype t, void* r, const int rn[], const int at[],
       MPI_Datatype rt, MPI_Comm c),
      (s, n, t, r, rn, at, rt, c))
OTHER(Send, bytes_of(n, t), (const void* s, int n, MPI_Datatype t, int to, int tag, MPI_Comm c),
      (s, n, t, to, tag, c))
OTHER(Isend, bytes_of(n, t),
      (const void* s, int n, MPI_Datatype t, int to, int tag, MPI_Comm c, MPI_Request* request),
      (s, n, t, to, tag, c, request))
OTHER(Comm_dup, 0, (MPI_Comm c, MPI_Comm* made), (c, made))
OTHER(Comm_split, 0, (MPI_Comm c, int colour, int key, MPI_Comm* made), (c, colour, key, made))
OTHER(Comm_create_group, 0, (MPI_Comm c, MPI_Group group, int tag, MPI_Comm* made),
      (c, group, tag, made))
OTHER(Comm_free, 0, (MPI_Comm* c), (c))
OTHER(Dist_graph_create_adjacent, 0,
      (MPI_Comm c, int in, const int sources[], const int source_weights[], int out,
       const int targets[], const int target_weights[], MPI_Info info, int reorder, MPI_Comm* made),
      (c, in, sources, source_weights, out, targets, target_weights, info, reorder, made))
/* clang-format on */

int MPI_Finalize(void) {
  fflush(witness_log());
  return PMPI_Finalize();
}
