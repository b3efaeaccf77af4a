// Asks a V4L2 device for what PipeWire does not pass on. Nothing here starts a capture or changes a setting.
import { closeSync, constants, openSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { constants as system } from 'node:os';
import { ioctl, ioctlSync } from './ioctl.ts';
import type { Colour } from './yuv-constants.ts';

/** These constants are from linux/videodev2.h, for 64-bit machines. */
export const V4L2 = {
  VIDIOC_QUERYCAP: 0x80685600,
  VIDIOC_G_FMT: 0xc0d05604,
  VIDIOC_REQBUFS: 0xc0145608,
  VIDIOC_G_CTRL: 0xc008561b,
  VIDIOC_QUERY_EXT_CTRL: 0xc0e85667,
  V4L2_BUF_TYPE_VIDEO_CAPTURE: 1,
  V4L2_CAP_VIDEO_CAPTURE: 0x1,
  V4L2_CAP_VIDEO_OUTPUT: 0x2,
  V4L2_CAP_VIDEO_CAPTURE_MPLANE: 0x1000,
  V4L2_CAP_VIDEO_OUTPUT_MPLANE: 0x2000,
  V4L2_CAP_VIDEO_M2M_MPLANE: 0x4000,
  V4L2_CAP_VIDEO_M2M: 0x8000,
  V4L2_MEMORY_MMAP: 1,
  V4L2_COLORSPACE_SMPTE240M: 2,
  V4L2_COLORSPACE_REC709: 3,
  V4L2_COLORSPACE_JPEG: 7,
  V4L2_COLORSPACE_BT2020: 10,
  V4L2_COLORSPACE_DCI_P3: 12,
  V4L2_YCBCR_ENC_601: 1,
  V4L2_YCBCR_ENC_XV601: 3,
  V4L2_YCBCR_ENC_SYCC: 5,
  V4L2_QUANTIZATION_FULL_RANGE: 1,
  V4L2_CTRL_TYPE_INTEGER: 1,
  V4L2_CTRL_TYPE_BOOLEAN: 2,
  V4L2_CTRL_TYPE_MENU: 3,
  V4L2_CTRL_FLAG_DISABLED: 1,
  V4L2_CTRL_FLAG_WRITE_ONLY: 0x40,
  V4L2_CTRL_FLAG_NEXT_CTRL: 0x80000000,
  V4L2_CTRL_FLAG_NEXT_COMPOUND: 0x40000000,
} as const;

/** The offsets of the fields that we use within their structs. */
export const OFFSETS = {
  v4l2_capability: { bus_info: 48, capabilities: 84 },
  v4l2_format: { 'fmt.pix.colorspace': 32, 'fmt.pix.ycbcr_enc': 44, 'fmt.pix.quantization': 48 },
  v4l2_requestbuffers: { type: 4, memory: 8 },
  v4l2_query_ext_ctrl: { type: 4, name: 8, flags: 72 },
  v4l2_control: { value: 4 },
} as const;

const OPEN_FLAGS = constants.O_RDWR | constants.O_NONBLOCK;
const TEXT_BYTES = 32;
const MAX_CONTROLS = 512;
const PLAIN_TYPES: number[] = [V4L2.V4L2_CTRL_TYPE_INTEGER, V4L2.V4L2_CTRL_TYPE_BOOLEAN, V4L2.V4L2_CTRL_TYPE_MENU];
const SD_ENCODINGS: number[] = [V4L2.V4L2_YCBCR_ENC_601, V4L2.V4L2_YCBCR_ENC_XV601, V4L2.V4L2_YCBCR_ENC_SYCC];
/** The colour spaces whose default matrix is BT.709, or is nearer to that than to BT.601. */
const HD_SPACES: number[] = [
  V4L2.V4L2_COLORSPACE_REC709,
  V4L2.V4L2_COLORSPACE_DCI_P3,
  V4L2.V4L2_COLORSPACE_SMPTE240M,
  V4L2.V4L2_COLORSPACE_BT2020,
];

export interface V4l2Device {
  readonly path: string;
  /**
   * The bus info that the device gave to PipeWire. It is compared, because in a container the same path can be another
   * device.
   */
  readonly busInfo?: string | undefined;
}

export interface V4l2Control {
  readonly name: string;
  /** The control's value, or undefined if the device refuses to give it. */
  readonly value: number | undefined;
}

/** Allocates the struct for a request, whose number holds the struct's size. */
const structFor = (request: number) => Buffer.alloc((request >>> 16) & 0x3fff);

const textAt = (struct: Buffer, at: number) => struct.toString('utf8', at, at + TEXT_BYTES).replace(/\0.*/s, '');

const isDevice = ({ busInfo }: V4l2Device, capability: Buffer) =>
  busInfo === undefined || busInfo === textAt(capability, OFFSETS.v4l2_capability.bus_info);

/** Opens the device for `use`. Returns undefined if we cannot open it. */
async function withDevice<Result>(device: V4l2Device, ask: (fd: number) => Promise<Result>) {
  const file = await open(device.path, OPEN_FLAGS).catch(() => undefined);
  if (!file) return undefined;
  try {
    const capability = structFor(V4L2.VIDIOC_QUERYCAP);
    const result = await ioctl(file.fd, V4L2.VIDIOC_QUERYCAP, capability);
    return result === 0 && isDevice(device, capability) ? await ask(file.fd) : undefined;
  } finally {
    await file.close();
  }
}

/** Reads the colours of a `v4l2_format`. A field that is 0 takes its default from the colour space. */
export function colourOfFormat(format: Buffer): Partial<Colour> {
  const field = (name: keyof typeof OFFSETS.v4l2_format) => format.readUInt32LE(OFFSETS.v4l2_format[name]);
  const space = field('fmt.pix.colorspace');
  const encoding = field('fmt.pix.ycbcr_enc');
  const quantization = field('fmt.pix.quantization');
  const colour: { -readonly [Key in keyof Colour]?: Colour[Key] } = {};
  if (encoding) colour.matrix = SD_ENCODINGS.includes(encoding) ? 'bt601' : 'bt709';
  else if (space) colour.matrix = HD_SPACES.includes(space) ? 'bt709' : 'bt601';
  if (quantization) colour.range = quantization === V4L2.V4L2_QUANTIZATION_FULL_RANGE ? 'full' : 'limited';
  else if (space === V4L2.V4L2_COLORSPACE_JPEG) colour.range = 'full';
  return colour;
}

/** Opens the device for `ask`, and blocks meanwhile. Returns undefined if we cannot open it. */
function withDeviceSync<Result>(device: V4l2Device, ask: (fd: number, capability: Buffer) => Result) {
  let fd: number;
  try {
    fd = openSync(device.path, OPEN_FLAGS);
  } catch {
    // Whatever keeps the device from opening, it cannot be asked.
    return undefined;
  }
  try {
    const capability = structFor(V4L2.VIDIOC_QUERYCAP);
    const result = ioctlSync(fd, V4L2.VIDIOC_QUERYCAP, capability);
    return result === 0 && isDevice(device, capability) ? ask(fd, capability) : undefined;
  } finally {
    closeSync(fd);
  }
}

/** Returns the colours of the device's current format, or nothing if the device cannot be asked. This call blocks. */
export const readColourSync = (device: V4l2Device): Partial<Colour> =>
  withDeviceSync(device, (fd) => {
    const format = structFor(V4L2.VIDIOC_G_FMT);
    format.writeUInt32LE(V4L2.V4L2_BUF_TYPE_VIDEO_CAPTURE);
    return ioctlSync(fd, V4L2.VIDIOC_G_FMT, format) === 0 ? colourOfFormat(format) : undefined;
  }) ?? {};

/** Whether the device both takes pictures and gives them, as an encoder does. This call blocks. */
export const isMemoryToMemorySync = (path: string): boolean =>
  withDeviceSync({ path }, (_, capability) => {
    const has = (flags: number) => (capability.readUInt32LE(OFFSETS.v4l2_capability.capabilities) & flags) !== 0;
    const gives = has(V4L2.V4L2_CAP_VIDEO_CAPTURE | V4L2.V4L2_CAP_VIDEO_CAPTURE_MPLANE);
    const takes = has(V4L2.V4L2_CAP_VIDEO_OUTPUT | V4L2.V4L2_CAP_VIDEO_OUTPUT_MPLANE);
    return has(V4L2.V4L2_CAP_VIDEO_M2M | V4L2.V4L2_CAP_VIDEO_M2M_MPLANE) || (gives && takes);
  }) ?? false;

/** Whether some program has claimed the device's buffers. The probe asks for zero buffers, so it claims none itself. */
export const isBusy = (device: V4l2Device): Promise<boolean | undefined> =>
  withDevice(device, async (fd) => {
    const request = structFor(V4L2.VIDIOC_REQBUFS);
    request.writeUInt32LE(V4L2.V4L2_BUF_TYPE_VIDEO_CAPTURE, OFFSETS.v4l2_requestbuffers.type);
    request.writeUInt32LE(V4L2.V4L2_MEMORY_MMAP, OFFSETS.v4l2_requestbuffers.memory);
    return (await ioctl(fd, V4L2.VIDIOC_REQBUFS, request)) === -system.errno.EBUSY;
  });

async function readValue(fd: number, id: number): Promise<number | undefined> {
  const control = structFor(V4L2.VIDIOC_G_CTRL);
  control.writeUInt32LE(id);
  const result = await ioctl(fd, V4L2.VIDIOC_G_CTRL, control);
  return result === 0 ? control.readInt32LE(OFFSETS.v4l2_control.value) : undefined;
}

/** Reads the device's switches, numbers and menus in the way that PipeWire reads them. */
export const readV4l2Controls = (device: V4l2Device): Promise<V4l2Control[] | undefined> =>
  withDevice(device, async (fd) => {
    const at = OFFSETS.v4l2_query_ext_ctrl;
    const controls: V4l2Control[] = [];
    for (let count = 0, id = 0; count < MAX_CONTROLS; count++) {
      const query = structFor(V4L2.VIDIOC_QUERY_EXT_CTRL);
      query.writeUInt32LE((id | V4L2.V4L2_CTRL_FLAG_NEXT_CTRL | V4L2.V4L2_CTRL_FLAG_NEXT_COMPOUND) >>> 0);
      if ((await ioctl(fd, V4L2.VIDIOC_QUERY_EXT_CTRL, query)) < 0) break;
      id = query.readUInt32LE(0);
      const hasNoValue = query.readUInt32LE(at.flags) & (V4L2.V4L2_CTRL_FLAG_DISABLED | V4L2.V4L2_CTRL_FLAG_WRITE_ONLY);
      if (hasNoValue || !PLAIN_TYPES.includes(query.readUInt32LE(at.type))) continue;
      controls.push({ name: textAt(query, at.name), value: await readValue(fd, id) });
    }
    return controls;
  });
