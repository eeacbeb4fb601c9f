# Builds the C, C++ and Fortran examples against an installed nlpnet.
cmake_minimum_required(VERSION 3.16)
project(nlpnet_examples C CXX Fortran)
find_package(nlpnet 0.1 REQUIRED)

add_executable(network c/network.c)
target_link_libraries(network nlpnet::nlpnet)

add_executable(cpp_law c/law.cpp)
target_link_libraries(cpp_law nlpnet::nlpnet)
target_compile_features(cpp_law PRIVATE cxx_std_11)

add_executable(fortran_network fortran/network.f90)
target_link_libraries(fortran_network nlpnet::fortran)
