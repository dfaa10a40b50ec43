cmake_minimum_required(VERSION 3.20)
project(pricer LANGUAGES CXX)

find_package(fartail CONFIG REQUIRED)
add_executable(pricer pricer.cpp)
target_link_libraries(pricer PRIVATE fartail::fartail)

find_package(Threads REQUIRED)
target_link_libraries(pricer PRIVATE Threads::Threads)
