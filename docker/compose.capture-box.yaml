# A headless box: Pipeglass runs its own PipeWire on the host's cameras and sound cards.
#   docker compose -f docker/compose.capture-box.yaml up
name: pipeglass
services:
  pipeglass:
    build: ..
    image: pipeglass
    restart: unless-stopped
    init: true
    ports:
      - 8420:8420/tcp
      # WebRTC. Keep the numbers on both sides equal.
      - 8421:8421/udp
      - 8421:8421/tcp
      # For RTSP over TCP, also set PIPEGLASS_RTSP_PORT.
      # - 8554:8554/tcp
    # Each capture takes about 24 descriptors, and each connection one.
    ulimits: { nofile: 65536 }
    read_only: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges]
    environment:
      # Passed on if they are set: the box's address as viewers know it, and an admin token that stays out of the log.
      PIPEGLASS_RTC_HOST:
      PIPEGLASS_ADMIN_TOKEN:
      PIPEGLASS_RTSP_PORT:
      # The time zone of an overlay's clock.
      TZ:
      PIPEGLASS_RECORDINGS_DIR: /recordings/pipeglass
      PIPEGLASS_RECORDINGS_MAX_AGE:
      PIPEGLASS_RECORDINGS_MAX_SIZE:
      # udev's events do not reach a container's network namespace.
      PIPEGLASS_RESCAN_DEVICES: "true"
    # The host's numbers, from `getent group video audio render`.
    group_add: ["${VIDEO_GID:-44}", "${AUDIO_GID:-29}", "${RENDER_GID:-65534}"]
    # Unlike `devices`, these rules and the mount of /dev also cover what is plugged in later.
    device_cgroup_rules:
      - c 81:* rw # /dev/video*
      - c 116:* rw # /dev/snd
      - c 226:* rw # /dev/dri
    volumes:
      - /dev:/dev:ro
      # udev's database: without it no sound card is found, and devices have no serial number.
      - /run/udev:/run/udev:ro
      - state:/state
      # For a disk of their own, put its folder in place of the volume's name.
      - recordings:/recordings
    tmpfs: [/tmp, /dev/shm]
volumes:
  state:
  recordings:
