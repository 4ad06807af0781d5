# Builds a molcodec codec as a library, and regenerates it when its spec changes.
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
  if(arg_SPEC)
    get_filename_component(code "${arg_SPEC}" ABSOLUTE)
    list(APPEND inputs "${code}")
  endif()
  if(arg_CHANNEL)
    get_filename_component(channel "${arg_CHANNEL}" ABSOLUTE)
    if(EXISTS "${channel}")
      list(APPEND inputs "${channel}")
    else()
      set(channel "${arg_CHANNEL}")
    endif()
    list(APPEND arg_OPTIONS --channel "${channel}")
  endif()

  set(outputs "${folder}/${name}.c" "${folder}/${name}.h")
  if("--self-test" IN_LIST arg_OPTIONS)
    list(APPEND outputs "${folder}/${name}_self_test.c" "${folder}/${name}_self_test.h")
  endif()
  if("--link" IN_LIST arg_OPTIONS)
    list(APPEND outputs "${folder}/${name}_link.c" "${folder}/${name}_link.h")
  endif()

  add_custom_command(
    OUTPUT ${outputs}
    COMMAND "${MOLCODEC}" generate "${code}" ${arg_OPTIONS} -o "${folder}"
    DEPENDS ${inputs}
    VERBATIM)
  add_library(${name} STATIC ${outputs})
  target_include_directories(${name} PUBLIC "${folder}")
endfunction()
