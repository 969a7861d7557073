# Links hetpart in place of METIS. Then: HETPART_MACHINE=1x7,3x1 ./ring
cmake_minimum_required(VERSION 3.19)
project(ring C)

set(METIS_FOLDER ${CMAKE_BINARY_DIR}/hetpart)
execute_process(COMMAND hetpart library -o ${METIS_FOLDER} OUTPUT_QUIET COMMAND_ERROR_IS_FATAL ANY)

add_executable(ring ring.c)
target_include_directories(ring PRIVATE ${METIS_FOLDER})
target_link_libraries(ring ${METIS_FOLDER}/libhetpart_metis.a ${CMAKE_DL_LIBS})
