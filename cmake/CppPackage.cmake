# The shared library, its headers and its CMake package. A wheel leaves them out.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

add_library(gnuradio-lorafhss SHARED lib/api/receivers.cc)
target_link_libraries(gnuradio-lorafhss PUBLIC gnuradio::gnuradio-runtime PRIVATE lorafhss)
target_include_directories(gnuradio-lorafhss INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-lorafhss PUBLIC cxx_std_17)
set_target_properties(gnuradio-lorafhss PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

set(component COMPONENT cpp)
if(SKBUILD)
    list(APPEND component EXCLUDE_FROM_ALL)
endif()
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-lorafhss)
write_basic_package_version_file(gnuradio-lorafhssConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-lorafhss EXPORT targets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} ${component})
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-lorafhssTargets.cmake DESTINATION ${config_dir}
        ${component})
install(FILES cmake/gnuradio-lorafhssConfig.cmake ${CMAKE_BINARY_DIR}/gnuradio-lorafhssConfigVersion.cmake
        DESTINATION ${config_dir} ${component})
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} ${component})
