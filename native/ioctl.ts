import { declare, declareAsync } from './library.ts';

type Ioctl = (fd: number, request: number, argument: Uint8Array) => number;
const PROTOTYPE = 'int pg_ioctl(int, unsigned long, void *)';

/** Makes an ioctl, and returns 0 or a negative errno. */
export const ioctlSync = declare<Ioctl>(PROTOTYPE);
/** Makes an ioctl on the thread pool. The main thread uses this, because a USB device can take seconds to answer. */
export const ioctl = declareAsync<Ioctl>(PROTOTYPE);
