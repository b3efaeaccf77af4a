import { declare, declareAsync } from './library.ts';

type Ioctl = (fd: number, request: number, argument: Uint8Array) => number;
const PROTOTYPE = 'int pg_ioctl(int, unsigned long, void *)';

/** Gives 0, or a negative errno. */
export const ioctlSync = declare<Ioctl>(PROTOTYPE);
/** For the main thread, since a USB device can take seconds to answer. */
export const ioctl = declareAsync<Ioctl>(PROTOTYPE);
