# Builds the examples against an installed regrow: cmake -S c-examples -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.13)
project(regrow_examples C CXX)

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra -Werror -pedantic)
find_package(regrow 0.1 REQUIRED)

add_executable(central central.c)
add_executable(cooperative cooperative.c)
add_executable(one_shard one_shard.c)
add_executable(small_io small_io.c)
add_executable(transfer transfer.cpp)
target_link_libraries(central PRIVATE regrow::static)
target_link_libraries(cooperative PRIVATE regrow::regrow)
target_link_libraries(one_shard PRIVATE regrow::regrow)
target_link_libraries(small_io PRIVATE regrow::regrow)
target_link_libraries(transfer PRIVATE regrow::regrow)
