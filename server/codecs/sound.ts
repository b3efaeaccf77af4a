/** All sound is carried as stereo at this sample rate, in packets of 960 samples for each channel, which is 20 ms. */
export const SOUND = { rate: 48_000, channels: 2, packetFrames: 960 } as const;

/** The size of one sample of each channel, as the gateway exchanges sound with PipeWire. */
export const FRAME_BYTES = SOUND.channels * Float32Array.BYTES_PER_ELEMENT;

/** The same for `pcm`, as programs read and publish it. */
export const PCM_FRAME_BYTES = SOUND.channels * Int16Array.BYTES_PER_ELEMENT;
