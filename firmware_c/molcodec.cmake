# Builds a molcodec codec as a library, and regenerates it when its spec, its channel file or
# its options change, or molcodec is installed again.
#
#   include(molcodec.cmake)
#   molcodec_add_codec(my_code SPEC my_code.toml OPTIONS --target attiny85)
#   target_link_libraries(firmware PRIVATE my_code)
#
# The first argument is the name in the spec. Leave SPEC out for a built-in code.
# CHANNEL is a channel file or a named channel.

find_program(MOLCODEC molcodec REQUIRED)

function(molcodec_add_codec name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "SPEC;CHANNEL" "OPTIONS")
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/molcodec/${name}")
  set(code "${name}")
  set(inputs "")
  if(EXISTS "${MOLCODEC}")
    list(APPEND inputs "${MOLCODEC}")
  endif()
  if(arg_SPEC)
    get_filename_component(code "${arg_SPEC}" ABSOLUTE)
    list(APPEND inputs "${code}")
  endif()
  if(arg_CHANNEL)
    get_filename_component(channel "${arg_CHANNEL}" ABSOLUTE)
    if(NOT EXISTS "${channel}" OR IS_DIRECTORY "${channel}")
      set(channel "${arg_CHANNEL}")
    endif()
    list(APPEND arg_OPTIONS --channel "${channel}")
  endif()
  # The command runs in the build folder. A channel that is not there is sought in the source folder.
  set(options "")
  set(previous "")
  foreach(option IN LISTS arg_OPTIONS)
    string(REGEX MATCH "^--[a-z-]*=" flag "${option}")
    string(REGEX REPLACE "^--[a-z-]*=" "" value "${option}")
    get_filename_component(file "${value}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_BINARY_DIR}")
    get_filename_component(source_file "${value}" ABSOLUTE)
    if(EXISTS "${file}" AND NOT IS_DIRECTORY "${file}")
      list(APPEND inputs "${file}")
    elseif((previous STREQUAL "--channel" OR flag STREQUAL "--channel=")
           AND EXISTS "${source_file}" AND NOT IS_DIRECTORY "${source_file}")
      list(APPEND inputs "${source_file}")
      set(option "${flag}${source_file}")
    endif()
    list(APPEND options "${option}")
    set(previous "${option}")
  endforeach()

  set(outputs "${folder}/${name}.c" "${folder}/${name}.h")
  if("--self-test" IN_LIST arg_OPTIONS)
    list(APPEND outputs "${folder}/${name}_self_test.c" "${folder}/${name}_self_test.h")
  endif()
  if("--board-test" IN_LIST arg_OPTIONS)
    list(APPEND outputs "${folder}/${name}_board_test.c" "${folder}/${name}_board_test.h")
  endif()
  if("--link" IN_LIST arg_OPTIONS)
    list(APPEND outputs "${folder}/${name}_link.c" "${folder}/${name}_link.h")
  endif()

  add_custom_command(
    OUTPUT ${outputs}
    COMMAND "${MOLCODEC}" generate "${code}" ${options} --expect-name "${name}" -o "${folder}"
    DEPENDS ${inputs}
    VERBATIM)
  # The C is also C++, for a project that has only that language.
  if(NOT CMAKE_C_COMPILER_LOADED)
    set(sources ${outputs})
    list(FILTER sources INCLUDE REGEX "\\.c$")
    set_source_files_properties(${sources} PROPERTIES LANGUAGE CXX)
  endif()
  add_library(${name} STATIC ${outputs})
  target_include_directories(${name} PUBLIC "${folder}")
endfunction()
