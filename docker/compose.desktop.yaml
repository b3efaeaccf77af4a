# A desktop: Pipeglass uses the PipeWire and the portals of a user who is logged in.
#   DESKTOP_UID=$(id -u) DESKTOP_GID=$(id -g) docker compose -f docker/compose.desktop.yaml up
name: pipeglass-desktop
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
    # Each capture takes about 24 descriptors, and each connection one.
    ulimits: { nofile: 65536 }
    read_only: true
    cap_drop: [ALL]
    # The session bus serves only its own user. The portal looks into /proc/PID/root, which needs the group to match too.
    user: "${DESKTOP_UID:-1000}:${DESKTOP_GID:-${DESKTOP_UID:-1000}}"
    # Where AppArmor mediates D-Bus, as on Ubuntu, Docker's default profile forbids it.
    security_opt: [no-new-privileges, apparmor=unconfined]
    environment:
      # Passed on if they are set: the box's address as viewers know it, and an admin token that stays out of the log.
      PIPEGLASS_RTC_HOST:
      PIPEGLASS_ADMIN_TOKEN:
      PIPEGLASS_PIPEWIRE: host
      PIPEGLASS_RECORDINGS_DIR: /recordings/pipeglass
      PIPEGLASS_RECORDINGS_MAX_AGE:
      PIPEGLASS_RECORDINGS_MAX_SIZE:
      XDG_RUNTIME_DIR: /run/user/${DESKTOP_UID:-1000}
    volumes:
      # Not the sockets, which a restart replaces, nor their folder, which each login mounts anew.
      - /run/user:/run/user:ro,rslave
      - state:/state
      - recordings:/recordings
    tmpfs: [/tmp]
volumes:
  state:
  recordings:
