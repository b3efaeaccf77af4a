/** Microseconds on CLOCK_MONOTONIC, the clock that PipeWire and every thread here share. */
export const nowUs = (): number => Number(process.hrtime.bigint() / 1000n);
