PACKAGES := libpipewire-0.3 libavcodec libavutil libswresample libturbojpeg libsrtp2 libssl libcrypto opus
SOURCES := $(wildcard src/*.c)
# Some distributions have no x264. There libavcodec's H.264 encoders serve alone.
ifeq ($(shell pkg-config --exists x264 && echo yes),yes)
PACKAGES += x264
else
SOURCES := $(filter-out src/x264.c,$(SOURCES))
endif
CFLAGS ?= -O2 -g
# As system headers, the libraries' own warnings do not count as ours.
FLAGS := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES)))
# No C here calls libyuv, libswresample, libturbojpeg or libopus. They are linked so that koffi finds them through us, whatever their sonames.
LIBS := -Wl,--no-as-needed $(shell pkg-config --libs $(PACKAGES)) -lyuv

# nodelete: a worker that ends must not unload code that other threads' PipeWire state points into.
build/libpipeglass.so: $(SOURCES) Makefile
	mkdir -p build
	$(CC) $(FLAGS) $(CFLAGS) -fPIC -shared -Wl,-z,nodelete,-z,defs $(LDFLAGS) -o $@ $(SOURCES) $(LIBS)

# Warnings fail CI, but not the build of a user whose compiler is newer than ours.
check:
	for source in $(SOURCES); do $(CC) $(FLAGS) -O2 -Werror -c -o /dev/null $$source || exit; done

.PHONY: check
