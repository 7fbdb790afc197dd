if(NOT TARGET gnuradio::gnuradio-runtime)
    include(CMakeFindDependencyMacro)
    enable_language(C) # which GNU Radio's own package needs
    find_dependency(Gnuradio 3.10)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-lorafhssTargets.cmake)
