cmake_minimum_required(VERSION 3.18)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(gr-lorafhss VERSION ${version} LANGUAGES C CXX)

option(LORAFHSS_WERROR "Treat compiler warnings as errors" OFF)
option(LORAFHSS_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(pybind11 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${LORAFHSS_WERROR}>:-Werror>)
# These let loops vectorise. -ffast-math would also remove the checks for NaN samples.
add_compile_options(-fno-math-errno -fno-trapping-math -fopenmp-simd -Wno-psabi
                    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
if(LORAFHSS_SANITIZE)
    add_compile_options(-g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

# Linked statically into the extension, so that no install needs an RPATH or ldconfig.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS lib/*.cc)
add_library(lorafhss STATIC ${library_sources})
target_include_directories(lorafhss PUBLIC include lib)
target_link_libraries(lorafhss PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fft Volk::volk
                                      PkgConfig::FFTW)

file(GLOB binding_sources CONFIGURE_DEPENDS python/lorafhss/bindings/*.cc)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE lorafhss)
target_compile_definitions(_core PRIVATE LORAFHSS_VERSION="${PROJECT_VERSION}")

if(SKBUILD)
    set(package_dir gnuradio/lorafhss)
    set(share_dir ${SKBUILD_DATA_DIR}/share)
else()
    include(GrPython)
    set(package_dir ${GR_PYTHON_DIR}/gnuradio/lorafhss)
    set(share_dir share)
endif()
install(TARGETS _core DESTINATION ${package_dir})
install(DIRECTORY python/lorafhss/ DESTINATION ${package_dir} FILES_MATCHING PATTERN "*.py"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${share_dir}/gnuradio/grc/blocks)
install(DIRECTORY apps/ DESTINATION ${share_dir}/gnuradio/examples/lorafhss FILES_MATCHING PATTERN "*.grc")
