# Links hetpart in place of METIS. Then: HETPART_MACHINE=1x7,3x1 ./ring
CFLAGS += $(shell hetpart library --cflags)
LDLIBS += $(shell hetpart library --libs)

ring: ring.c
