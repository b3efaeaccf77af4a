/**
 * @typedef {'debian' | 'fedora' | 'arch'} Family
 * @typedef {{ probe: string, only?: 'test' | 'peers' | 'image' | 'kernel' | 'arm64' | 'fuzz', ubuntu?: string, service?: string, isOptional?: boolean } & Record<Family, string>} Requirement
 *   `probe` is a shell snippet that succeeds when the thing is there, however it was installed.
 *   Ubuntu takes Debian's names unless `ubuntu` gives another. `service` is one that Debian's package would start.
 *   A server starts without one that `isOptional`.
 */

const program = (/** @type {string} */ name) => `PATH=$PATH:/usr/sbin:/sbin command -v ${name}`;
const helper = (/** @type {string} */ name) => `test -x /usr/libexec/${name} || test -x /usr/lib/${name}`;
const library = (/** @type {string} */ name) => `pkg-config --exists '${name}'`;
const sharedLibrary = (/** @type {string} */ name) => `PATH=$PATH:/usr/sbin:/sbin ldconfig -p | grep -q ${name}`;
const header = (/** @type {string} */ name) => `echo '#include <${name}>' | cc -E - >/dev/null`;
const gstreamer = (/** @type {string} */ element) => `gst-inspect-1.0 ${element}`;
const spaPlugin = (/** @type {string} */ name) => `test -d "$(pkg-config --variable plugindir libspa-0.2)/${name}"`;
const font = (/** @type {string} */ codePoints) =>
  `for point in ${codePoints}; do fc-list :charset=$point | grep -q . || exit 1; done`;
const everywhere = (/** @type {string} */ name) => ({ debian: name, fedora: name, arch: name });

/**
 * Marks requirements that are installed only with the flag of that name.
 * @param {Requirement['only']} only
 * @param {Requirement[]} requirements
 */
const onlyFor = (only, requirements) => requirements.map((requirement) => ({ ...requirement, only }));

/** @param {Requirement[]} requirements */
const optional = (requirements) => requirements.map((requirement) => ({ ...requirement, isOptional: true }));

/** @type {Requirement[]} */
export const REQUIREMENTS = [
  { probe: header('stdio.h'), debian: 'gcc libc6-dev', fedora: 'gcc', arch: 'gcc' },
  { probe: program('make'), ...everywhere('make') },
  { probe: program('pkg-config'), debian: 'pkg-config', fedora: 'pkgconf-pkg-config', arch: 'pkgconf' },
  { probe: library('libpipewire-0.3'), debian: 'libpipewire-0.3-dev', fedora: 'pipewire-devel', arch: 'libpipewire' },
  { probe: library('libavcodec'), debian: 'libavcodec-dev', fedora: 'libavcodec-free-devel openh264', arch: 'ffmpeg' },
  { probe: library('libswresample'), debian: 'libswresample-dev', fedora: 'libswresample-free-devel', arch: 'ffmpeg' },
  {
    probe: `${library('x264')} || test -e /etc/fedora-release`,
    debian: 'libx264-dev',
    fedora: 'x264-devel',
    arch: 'x264',
  },
  { probe: library('libsrtp2'), debian: 'libsrtp2-dev', fedora: 'libsrtp-devel', arch: 'libsrtp' },
  { probe: library('libssl'), debian: 'libssl-dev', fedora: 'openssl-devel', arch: 'openssl' },
  { probe: library('opus'), debian: 'libopus-dev', fedora: 'opus-devel', arch: 'opus' },
  { probe: header('libyuv/version.h'), debian: 'libyuv-dev', fedora: 'libyuv-devel', arch: 'libyuv' },
  { probe: library('libturbojpeg'), debian: 'libturbojpeg0-dev', fedora: 'turbojpeg-devel', arch: 'libjpeg-turbo' },
  // This confines a publisher's decoder.
  { probe: sharedLibrary('libseccomp.so.2'), debian: 'libseccomp2', fedora: 'libseccomp', arch: 'libseccomp' },
  // These draw overlays. Unifont has a plain glyph for every character that no better font has.
  ...optional([
    {
      probe: sharedLibrary('libpangocairo-1.0.so.0'),
      debian: 'libpangocairo-1.0-0',
      fedora: 'pango',
      arch: 'pango',
    },
    { probe: font('41'), debian: 'fonts-dejavu-core', fedora: 'dejavu-sans-fonts', arch: 'ttf-dejavu' },
    {
      probe: font('4e2d 915 e01'),
      debian: 'fonts-unifont',
      fedora: 'unifont-fonts',
      arch: 'noto-fonts noto-fonts-cjk',
    },
  ]),
  { probe: program('pipewire'), ...everywhere('pipewire') },
  // A Raspberry Pi's own cameras work only through libcamera. Elsewhere the plugin would list each webcam twice.
  {
    probe: `! grep -qs 'Raspberry Pi' /proc/device-tree/model || ${spaPlugin('libcamera')}`,
    debian: 'pipewire-libcamera libcamera-ipa',
    fedora: 'pipewire-plugin-libcamera libcamera-ipa',
    arch: 'pipewire-libcamera',
  },
  { probe: program('wireplumber'), ...everywhere('wireplumber') },
  { probe: program('dbus-daemon'), debian: 'dbus', fedora: 'dbus-daemon', arch: 'dbus' },
  { probe: program('setpriv'), ...everywhere('util-linux') },
  ...onlyFor('test', [
    { probe: program('pw-dump'), debian: 'pipewire-bin', fedora: 'pipewire-utils', arch: 'pipewire' },
    { probe: program('ip'), debian: 'iproute2', fedora: 'iproute', arch: 'iproute2' },
    { probe: program('python3'), debian: 'python3', fedora: 'python3', arch: 'python' },
    { probe: program('ffprobe'), debian: 'ffmpeg', fedora: 'ffmpeg-free', arch: 'ffmpeg' },
    {
      probe: `${program('chromium')} || ${program('chromium-browser')}`,
      ...everywhere('chromium'),
      ubuntu: 'chromium-browser',
    },
    { probe: program('git'), ...everywhere('git') },
    { probe: program('openssl'), ...everywhere('openssl') },
    { probe: program('gst-launch-1.0'), debian: 'gstreamer1.0-tools', fedora: 'gstreamer1', arch: 'gstreamer' },
    {
      probe: gstreamer('videotestsrc'),
      debian: 'gstreamer1.0-plugins-base',
      fedora: 'gstreamer1-plugins-base',
      arch: 'gst-plugins-base',
    },
    {
      probe: gstreamer('pipewiresink'),
      debian: 'gstreamer1.0-pipewire',
      fedora: 'pipewire-gstreamer',
      arch: 'gst-plugin-pipewire',
    },
    { probe: program('curl'), ...everywhere('curl') },
    {
      probe: "/usr/bin/python3 -c 'import numpy, websockets'",
      debian: 'python3-numpy python3-websockets',
      fedora: 'python3-numpy python3-websockets',
      arch: 'python-numpy python-websockets',
    },
  ]),
  ...onlyFor('peers', [
    {
      probe: `${program('firefox-esr')} || ${program('firefox')}`,
      debian: 'firefox-esr',
      ubuntu: 'firefox',
      fedora: 'firefox',
      arch: 'firefox',
    },
    { probe: helper('xdg-desktop-portal'), ...everywhere('xdg-desktop-portal') },
    { probe: helper('xdg-desktop-portal-gnome'), ...everywhere('xdg-desktop-portal-gnome') },
    { probe: program('mutter'), ...everywhere('mutter') },
    { probe: program('zbarimg'), debian: 'zbar-tools', fedora: 'zbar', arch: 'zbar' },
    { probe: program('nft'), ...everywhere('nftables') },
    { probe: program('turnserver'), ...everywhere('coturn'), service: 'coturn' },
    { probe: program('nginx'), ...everywhere('nginx'), service: 'nginx' },
    { probe: program('promtool'), ...everywhere('prometheus'), service: 'prometheus' },
    {
      probe: gstreamer('waylandsink'),
      debian: 'gstreamer1.0-plugins-bad',
      fedora: 'gstreamer1-plugins-bad-free',
      arch: 'gst-plugins-bad',
    },
    { probe: gstreamer('nicesrc'), debian: 'gstreamer1.0-nice', fedora: 'libnice-gstreamer1', arch: 'libnice' },
    {
      probe: `/usr/bin/python3 -c 'import gi; gi.require_version("GstWebRTC", "1.0")'`,
      debian: 'python3-gi gir1.2-gst-plugins-bad-1.0',
      fedora: 'python3-gstreamer1',
      arch: 'gst-python',
    },
    { probe: program('whip-client'), ...everywhere('simple-whip-client') },
    { probe: program('janus'), debian: 'janus', fedora: 'janus', arch: 'janus-gateway', service: 'janus' },
    {
      probe: gstreamer('x264enc'),
      debian: 'gstreamer1.0-plugins-ugly',
      fedora: 'gstreamer1-plugins-ugly',
      arch: 'gst-plugins-ugly',
    },
    {
      probe: gstreamer('rtph264pay'),
      debian: 'gstreamer1.0-plugins-good',
      fedora: 'gstreamer1-plugins-good',
      arch: 'gst-plugins-good',
    },
  ]),
  { probe: program('buildah'), ...everywhere('buildah'), only: 'image' },
  { probe: program('mmdebstrap'), ...everywhere('mmdebstrap'), only: 'image' },
  { probe: program('qemu-system-x86_64'), ...everywhere('qemu-system-x86'), only: 'kernel' },
  { probe: 'test -x /bin/busybox && ! ldd /bin/busybox', ...everywhere('busybox-static'), only: 'kernel' },
  { probe: program('depmod'), ...everywhere('kmod'), only: 'kernel' },
  { probe: program('xz'), debian: 'xz-utils', fedora: 'xz', arch: 'xz', only: 'kernel' },
  { probe: program('udevadm'), debian: 'udev', fedora: 'systemd-udev', arch: 'systemd', only: 'kernel' },
  { probe: program('v4l2-ctl'), ...everywhere('v4l-utils'), only: 'kernel' },
  { probe: program('aplay'), ...everywhere('alsa-utils'), only: 'kernel' },
  { probe: program('qemu-aarch64'), ...everywhere('qemu-user'), only: 'arm64' },
  {
    probe: program('aarch64-linux-gnu-gcc'),
    debian: 'gcc-aarch64-linux-gnu',
    fedora: 'gcc-aarch64-linux-gnu',
    arch: 'aarch64-linux-gnu-gcc',
    only: 'arm64',
  },
  {
    probe: 'ls "$(clang --print-runtime-dir)"/libclang_rt.fuzzer*',
    debian: 'clang libclang-rt-dev',
    fedora: 'clang compiler-rt',
    arch: 'clang compiler-rt',
    only: 'fuzz',
  },
];

/** The oldest libraries that the C builds against, as pkg-config numbers them. */
export const OLDEST = [
  { name: 'PipeWire 0.3.65', probe: library('libpipewire-0.3 >= 0.3.65') },
  { name: 'OpenSSL 3.0', probe: library('libssl >= 3.0') },
  { name: 'FFmpeg 5.1', probe: library('libavcodec >= 59.37') },
];
