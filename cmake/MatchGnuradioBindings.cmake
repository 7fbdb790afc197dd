# pybind11 shares types only between modules whose compilers have the same name and ABI version, though GCC's
# and Clang's code fit together. This gives a target the ones that GNU Radio's own bindings have.
function(match_gnuradio_bindings target)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -I -c "from gnuradio.gr import gr_python; print(gr_python.__file__)"
                    OUTPUT_VARIABLE module OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    set(pattern "__pybind11_internals_v[0-9]+(_gcc|_clang)_lib[a-z]+(_cxxabi[0-9]+)__")
    if(EXISTS "${module}")
        file(STRINGS "${module}" name REGEX "${pattern}" LIMIT_COUNT 1)
        if(name MATCHES "${pattern}")
            target_compile_definitions(${target} PRIVATE PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}"
                                                         PYBIND11_BUILD_ABI="${CMAKE_MATCH_2}")
        endif()
    endif()
endfunction()
