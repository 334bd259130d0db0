# cmake -B build -Dfsp_DIR="$(fsp config --cmake-dir)" && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(commute C)

find_package(fsp 0.1 REQUIRED)
find_package(Threads REQUIRED)

add_executable(commute commute.c)
target_link_libraries(commute PRIVATE fsp::fsp Threads::Threads)
