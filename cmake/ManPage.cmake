# Writes the man page OUTPUT from the help of PROGRAM and of the launchers, so it cannot go stale.

function(read_help variable)
  execute_process(COMMAND ${ARGN} --help OUTPUT_VARIABLE text OUTPUT_STRIP_TRAILING_WHITESPACE
                  COMMAND_ERROR_IS_FATAL ANY)
  set(${variable} "${text}" PARENT_SCOPE)
endfunction()

# Appends `text` to `variable` as roff that shows it unchanged.
function(append_verbatim variable text)
  string(REPLACE "\\" "\\e" text "${text}")
  string(REPLACE "-" "\\-" text "${text}")
  string(REPLACE "'" "\\(aq" text "${text}")
  string(REPLACE "\n." "\n\\&." text "${text}")
  string(REGEX REPLACE "\n([A-Z][^\n]*:)\n" "\n\\\\fB\\1\\\\fR\n" text "${text}")
  set(${variable} "${${variable}}.nf\n${text}\n.fi\n" PARENT_SCOPE)
endfunction()

read_help(overview ${PROGRAM})
append_verbatim(OVERVIEW "${overview}")

string(REGEX MATCH "\n(Subcommands|SUBCOMMANDS):(\n [^\n]*)+" list "${overview}")
string(REGEX MATCHALL "\n  [a-z]+" commands "${list}")
if(NOT commands)
  message(FATAL_ERROR "The help of ${PROGRAM} lists no commands")
endif()
foreach(command IN LISTS commands)
  string(STRIP ${command} command)
  read_help(help ${PROGRAM} ${command})
  string(APPEND COMMANDS ".SS djist ${command}\n")
  append_verbatim(COMMANDS "${help}")
endforeach()

foreach(launcher run slurm pbs wire)
  read_help(help bash ${SOURCE}/launch/${launcher}.sh)
  string(REPLACE "${launcher}.sh" "djist-${launcher}" help "${help}")
  string(APPEND LAUNCHERS ".SS djist\\-${launcher}\n")
  append_verbatim(LAUNCHERS "${help}")
endforeach()

configure_file(${SOURCE}/cmake/djist.1.in ${OUTPUT} @ONLY)
# An unchanged page must still be newer than the program.
file(TOUCH ${OUTPUT})
