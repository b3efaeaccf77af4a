# For `pipeglass serve --config FILE`. A line that begins with "#key" shows a setting with its default.
# Remove the "#" to change it. A flag or a PIPEGLASS_… variable beats this file.

# HTTP and WebSocket. 0.0.0.0:8420 lets other machines in.
#listen: 127.0.0.1:8420

# Where people reach the gateway, such as https://example.org/pipeglass. If empty, links follow each request.
#public-url:

# The one port, UDP and TCP, for all WebRTC, and more addresses or names to advertise for it (Docker, NAT).
#rtc-port: 8421
#rtc-host: []

# RTSP, for recorders and VLC, at the host of listen. 8554 is usual. If empty, it is off.
#rtsp-port:

# STUN and TURN servers for viewers. TURN needs a secret, or a user name and a password.
#ice-server: []
#turn-secret:
#turn-username:
#turn-password:

# Live streams and publishers at once, and requests a second for each token at each address.
#max-viewers: 500
#max-publishers: 8
#max-request-rate: 1000

# The bytes that may wait for all slow clients together. Past it, those who have stalled for longest are dropped.
#max-send-queue: 256M

# HTTPS: your own PEM files, or a certificate that is made here.
#tls-cert:
#tls-key:
#tls-self-signed: false

# The sites whose pages may use a token (any, if empty), and the proxies whose X-Forwarded-* headers are believed.
#allow-origin: []
#trust-proxy: []

# auto, host, embedded or portal.
#pipewire: auto

# A test camera and tone. If empty: only when auto falls back to embedded and finds no camera.
#demo:

# Restart the embedded daemon when a device comes or goes. For a container, which udev does not tell.
#rescan-devices: false

# For H.264: auto, software, vaapi, nvenc or v4l2m2m.
#encoder: auto

# Under $XDG_STATE_HOME, if that is set.
#state-dir: ~/.local/state/pipeglass

# Where recordings are kept. If empty: in "recordings" in the state folder.
#recordings-dir:

# The oldest recordings go past this age or this size in all, or to keep so much of the disk free. If that is empty:
# 1G, or 5% of a smaller disk.
#recordings-max-age: 7d
#recordings-max-size: 10G
#recordings-min-free:

# debug, info, warn, error or silent.
#log-level: info

# 16 to 512 ASCII characters. If empty, one is made on the first start.
#admin-token:
# Or a file that holds it.
#admin-token-file:

# Tokens that are the same on a rebuilt box, each as { name, secret-file or secret-sha256, scopes } with optional
# sources and max-viewers.
#tokens: []

# Settings of sources that only this file changes, such as { demo-camera: { label: Door, rotate: 90 } }.
#sources: {}

# Sources to push to an SFU, each as { source, url } with an optional name, audio and token.
#relays: []

# Signing in through a proxy or an identity provider. docs/identity.md has all of its keys.
# identity:
#   header: Remote-User
#   groups-header: Remote-Groups
#   secret: 16-or-more-characters-that-only-the-proxy-knows
#   roles:
#     - { group: family, scopes: [camera, microphone] }
