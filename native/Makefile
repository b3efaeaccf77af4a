PACKAGES := libpipewire-0.3 libturbojpeg libsrtp2 libssl libcrypto opus
FFMPEG_PACKAGES := libavcodec libavutil libswresample
FFMPEG_SOURCES := src/codec.c
SOURCES := $(filter-out $(FFMPEG_SOURCES),$(wildcard src/*.c))
# Some distributions have no x264. There libavcodec's H.264 encoders serve alone.
ifeq ($(shell pkg-config --exists x264 && echo yes),yes)
PACKAGES += x264
else
SOURCES := $(filter-out src/x264.c,$(SOURCES))
endif
CFLAGS ?= -O2 -g
# As system headers, the libraries' own warnings do not count as ours.
FLAGS := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra \
  $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES) $(FFMPEG_PACKAGES)))
# nodelete: a worker that ends must not unload code that other threads' state points into.
# no-as-needed: no C here calls libyuv, libswresample, libturbojpeg or libopus. They are linked so that koffi finds them
# through us, whatever their sonames.
LINK := $(CC) $(FLAGS) $(CFLAGS) -fPIC -shared -Wl,-z,nodelete,-z,defs,--no-as-needed $(LDFLAGS)

all: build/libpipeglass.so build/libpipeglass-ffmpeg.so

build/libpipeglass.so: $(SOURCES) Makefile
	mkdir -p build
	$(LINK) -o $@ $(SOURCES) $(shell pkg-config --libs $(PACKAGES)) -lyuv

build/libpipeglass-ffmpeg.so: $(FFMPEG_SOURCES) Makefile
	mkdir -p build
	$(LINK) -o $@ $(FFMPEG_SOURCES) $(shell pkg-config --libs $(FFMPEG_PACKAGES))

# Warnings fail CI, but not the build of a user whose compiler is newer than ours.
check:
	for source in $(SOURCES) $(FFMPEG_SOURCES); do $(CC) $(FLAGS) -O2 -Werror -c -o /dev/null $$source || exit; done

.PHONY: all check
