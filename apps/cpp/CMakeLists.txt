cmake_minimum_required(VERSION 3.18)
project(decode LANGUAGES C CXX)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-lorafhss REQUIRED)

add_executable(decode decode.cc)
target_link_libraries(decode gnuradio::gnuradio-lorafhss gnuradio::gnuradio-blocks)
