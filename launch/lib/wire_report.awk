# Reads the copies of /proc/net/{dev,snmp,netstat} named start-RANK, end-RANK and last-RANK, then
# links.csv. Prints the totals, and writes each host's counts to the file named by CSV.

function note(counter, value) { seen[mark, host, counter] = value }

function during(phase, host, counter) {
  if (phase == "start-up") return seen["start", host, counter]
  if (phase == "solve") return seen["end", host, counter] - seen["start", host, counter]
  return seen["last", host, counter] - seen["end", host, counter]
}

FILENAME ~ /links\.csv$/ {
  split($0, cell, ",")
  if (FNR > 1) { messages += cell[3]; payload_bits += cell[4]; total_bits += cell[5] }
  next
}

FNR == 1 {
  words = split(FILENAME, word, /[-\/]/)
  mark = word[words - 1]
  host = word[words]
}

# Only what a host sent is counted, so that no packet is counted twice.
sub(/^ *eth0:/, "") { note("bytes", $9); note("packets", $10) }

# A line of names, then one of values.
/^(Tcp|TcpExt):/ {
  for (i = 2; i <= NF; i++) {
    if ($2 ~ /^[A-Z]/) name[i] = $i
    else note(name[i], $i)
  }
}

END {
  csv = ENVIRON["CSV"]
  split("start-up solve shut-down", phases, " ")
  split("bytes packets TCPOrigDataSent RetransSegs ActiveOpens", counters, " ")
  printf "\nSent by the %d hosts, as the kernel counts it (Ethernet frames):\n", hosts
  printf "  %-10s %12s %10s %10s %8s %12s\n", "", "bytes", "packets", "with data", "resent",
         "connections"
  if (csv != "") print "phase,host,bytes,packets,data_packets,resent_packets,connections" > csv
  for (p = 1; p <= 3; p++) {
    for (c = 1; c <= 5; c++) sum[p, c] = 0
    for (host = 0; host < hosts; host++) {
      row = phases[p] "," host
      for (c = 1; c <= 5; c++) {
        count = during(phases[p], host, counters[c])
        sum[p, c] += count
        row = row sprintf(",%.0f", count)
      }
      if (csv != "") print row > csv
    }
    printf "  %-10s %12.0f %10.0f %10.0f %8.0f %12.0f\n", phases[p], sum[p, 1], sum[p, 2],
           sum[p, 3], sum[p, 4], sum[p, 5]
  }
  printf "The solve, layer by layer:\n"
  printf "  %-10s %12.0f bytes (%.0f bits)\n", "payload", payload_bits / 8, payload_bits
  printf "  %-10s %12.0f bytes in %.0f messages\n", "to MPI", total_bits / 8, messages
  printf "  %-10s %12.0f bytes in %.0f packets\n", "wire", sum[2, 1], sum[2, 2]
}
