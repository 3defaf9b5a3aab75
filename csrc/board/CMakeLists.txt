# This folder is a CMake library, an ESP-IDF component and a Zephyr module.
set(MYOWIRE_SOURCES myowire.c myowire_compress.c myowire_settings.c)

if(ESP_PLATFORM)
    idf_component_register(SRCS ${MYOWIRE_SOURCES} INCLUDE_DIRS .)
    return()
endif()

# Zephyr sets ZEPHYR_CURRENT_MODULE_DIR while it reads a module's CMakeLists.txt.
if(ZEPHYR_CURRENT_MODULE_DIR)
    zephyr_library_named(myowire)
    zephyr_library_sources(${MYOWIRE_SOURCES})
    zephyr_include_directories(.)
    return()
endif()

cmake_minimum_required(VERSION 3.16)
project(myowire LANGUAGES C)
include(GNUInstallDirs)

add_library(myowire STATIC ${MYOWIRE_SOURCES})
add_library(myowire::myowire ALIAS myowire)
target_compile_features(myowire PUBLIC c_std_99)
target_include_directories(myowire PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

install(TARGETS myowire EXPORT myowire)
install(FILES myowire.h TYPE INCLUDE)
install(EXPORT myowire NAMESPACE myowire:: FILE myowire-config.cmake
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/myowire)
