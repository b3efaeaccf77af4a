// Reads what a video node's properties say about the hardware behind it.
import type { V4l2Device } from '../../native/v4l2.ts';
import type { Properties } from '../pipewire/fields.ts';

/** The V4L2 drivers of a Raspberry Pi's image processors and codecs, and of the receiver that feeds them on a Pi 5. */
const PI_PROCESSORS = /^(bcm2835-(isp|codec)|pispbe|rp1-cfe|rpivid|rpi-hevc-dec)/;
const PI_RECEIVER = /^(bcm2835-)?unicam/;
/** The `V4L2_CAP_` flags of a node that converts from memory to memory, or that works only as part of a pipeline. */
const CAPABILITY = { VIDEO_M2M: 0x8000, VIDEO_M2M_MPLANE: 0x4000, IO_MC: 0x20000000 };

const CAMERA_APIS = ['v4l2', 'libcamera'] as const;

/** Returns the API behind a real camera. A virtual camera or a screen has none. */
export const cameraApiOf = (props: Properties): (typeof CAMERA_APIS)[number] | undefined =>
  CAMERA_APIS.find((api) => api === props['device.api']);

/** What says which camera this is, whichever port it is in. */
export interface Hardware {
  name: string;
  /** The ids of the vendor and the product. */
  model?: string;
  serial?: string;
}

/** `props` are those of the node and its device together. `name` serves if they name no product. */
export function hardwareOf(props: Properties, name: string): Hardware {
  const hardware: Hardware = { name: props['device.product.name'] || props['api.v4l2.cap.card'] || name };
  const ids = [props['device.vendor.id'], props['device.product.id']];
  // PipeWire's versions write the ids with and without `0x` and leading zeros.
  if (ids.every(Boolean)) hardware.model = ids.map((id) => id?.toLowerCase().replace(/^(0x)?0*/, '')).join(':');
  if (props['device.serial']) hardware.serial = props['device.serial'];
  return hardware;
}

/** Whether the two may be one camera. A portal tells less about a camera than the host does. */
export function mayBeSame(a: Hardware, b: Hardware): boolean {
  if (a.serial && b.serial && a.serial !== b.serial) return false;
  return a.model && b.model ? a.model === b.model : a.name === b.name;
}

const isV4l2 = (props: Properties) => cameraApiOf(props) === 'v4l2';

/** Returns the node's V4L2 device. Any client can claim a path, so only the path of a video device counts. */
export function v4l2DeviceOf(props: Properties): V4l2Device | undefined {
  const path = isV4l2(props) ? props['api.v4l2.path']?.match(/^\/dev\/video\d+$/)?.[0] : undefined;
  return path ? { path, busInfo: props['api.v4l2.cap.bus_info'] } : undefined;
}

/**
 * Whether this is a V4L2 node that gives no picture by itself. If it is part of a camera, libcamera offers that camera.
 */
export function isImageProcessor(props: Properties): boolean {
  if (!isV4l2(props)) return false;
  const names = ['api.v4l2.cap.driver', 'api.v4l2.cap.card', 'device.product.name'].map((key) => props[key] ?? '');
  const stated = props['api.v4l2.cap.device-caps'];
  const capabilities = Number.parseInt(stated ?? '0', 16);
  if (capabilities & (CAPABILITY.VIDEO_M2M | CAPABILITY.VIDEO_M2M_MPLANE)) return true;
  // The older receiver counts only inside a pipeline. By itself, it is how an HDMI bridge is captured.
  if (names.some((name) => PI_RECEIVER.test(name))) return !stated || (capabilities & CAPABILITY.IO_MC) !== 0;
  return names.some((name) => PI_PROCESSORS.test(name));
}
